import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

function decompress(file) {
  try {
    return execFileSync('xz', ['--decompress', '--stdout', '--', file], { maxBuffer: Infinity });
  } catch (error) {
    if (error.code !== 'ENOENT') throw error;
    throw new Error(`Reading ${file} needs xz on PATH. An unpacked trace works too.`, { cause: error });
  }
}

/** Reads one big-endian 32-bit key per access. */
export function readTrace(file) {
  const bytes = file.endsWith('.xz') ? decompress(file) : readFileSync(file);
  if (bytes.length === 0 || bytes.length % 4 !== 0) throw new Error(`${file} is not a list of 32-bit keys.`);
  const trace = new Int32Array(bytes.length / 4);
  for (let at = 0; at < trace.length; at++) trace[at] = bytes.readInt32BE(at * 4);
  return trace;
}
