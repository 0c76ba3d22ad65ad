// Runs other programs at a low priority, apart from the settings of the shell and of `npm run`.
import { spawn } from 'node:child_process';

const TIME_LIMIT = 15 * 60_000;
const FOREIGN = /^(CACHE_|OTEL_|GIT_(DIR|INDEX_FILE|WORK_TREE)$|NODE_(ENV|PATH)$|npm_config_local_prefix$)/;
const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !FOREIGN.test(name)));
const running = new Set();

/** Each command leads a process group, so that what it started ends with it. */
function stop(child) {
  try {
    process.kill(-child.pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

export const stopCommands = () => running.forEach(stop);

/** Resolves with the output. Rejects with it if the command fails, unless `mayFail`, or doesn't end in time. */
export function run(command, args, { cwd, env, mayFail = false, timeLimit = TIME_LIMIT }) {
  return new Promise((resolve, reject) => {
    const child = spawn('nice', [command, ...args], {
      cwd,
      env: { ...inherited, NO_COLOR: '1', ...env },
      stdio: ['ignore', 'pipe', 'pipe'],
      detached: true,
    });
    let output = '';
    for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
    const timer = setTimeout(() => stop(child), timeLimit).unref();
    running.add(child);
    child.once('error', reject).once('close', (status, signal) => {
      clearTimeout(timer);
      running.delete(child);
      if (status === 0 || (mayFail && !signal)) return resolve(output);
      reject(new Error(`${[command, ...args].join(' ')} ended with ${signal ?? status}:\n${output}`));
    });
  });
}
