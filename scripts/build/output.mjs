// Keeps a folder of compiled files up to date, while other processes may be reading or building it.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';

const STAMP = '.fingerprint';

function filesUnder(path) {
  if (!fs.statSync(path).isDirectory()) return [path];
  return fs
    .readdirSync(path)
    .sort()
    .flatMap((name) => filesUnder(join(path, name)));
}

/** Hashes names and contents, since timestamps miss deleted files and edits made during a build. */
function fingerprint(inputs, base) {
  const hash = createHash('sha256');
  for (const file of inputs.flatMap(filesUnder)) {
    hash.update(`${relative(base, file)}\0`).update(fs.readFileSync(file));
  }
  return hash.digest('hex');
}

/** Two renames, so that a reader never finds a half-written folder. */
function swap(fresh, output, scratch) {
  for (let attempt = 0; ; attempt++) {
    try {
      if (fs.existsSync(output)) fs.renameSync(output, join(scratch, `old-${attempt}`));
      return fs.renameSync(fresh, output);
    } catch (error) {
      // Another build may have moved the folder between the two renames.
      if (attempt === 5) throw error;
    }
  }
}

/** Calls `produce(folder)` and makes that folder the `output`, unless `inputs` are as last time. */
export function updateOutput({ output, inputs, produce }) {
  const current = fingerprint(inputs, output);
  const stamp = join(output, STAMP);
  if (fs.existsSync(stamp) && fs.readFileSync(stamp, 'utf8') === current) return;

  const scratch = fs.mkdtempSync(join(dirname(output), '.build-'));
  try {
    const fresh = join(scratch, basename(output));
    produce(fresh);
    fs.writeFileSync(join(fresh, STAMP), current);
    swap(fresh, output, scratch);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
