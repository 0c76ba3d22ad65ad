// Runs the built sample app as a child process, for the tests, the demo and the benchmark.
const { fork } = require('node:child_process');
const { join } = require('node:path');
const { createInterface } = require('node:readline');

const BUILT = join(__dirname, '..', '..', 'sample-app', 'dist');
const APP_VARIABLE = /^(CACHE_|DATABASE_|HOST$|PORT$)/;

/**
 * Resolves once the app listens, and rejects with its output if it exits first. The app's settings come
 * from `env` and `cwd` alone, not from our own environment.
 *
 * @param {object} options
 * @param {string} [options.main] The entry file in sample-app/dist.
 * @param {string} [options.cwd] Holds the database file and the `.env` file, if any. Instances may share it.
 * @param {Record<string, string>} [options.env] More variables. `PORT` is a free one by default.
 * @param {(line: string) => void} [options.onLine] Gets each line of output.
 */
async function launchSampleApp({ main = 'main.js', cwd, env, onLine }) {
  const inherited = Object.entries(process.env).filter(([name]) => !APP_VARIABLE.test(name));
  const child = fork(join(BUILT, main), {
    cwd,
    env: { ...Object.fromEntries(inherited), NO_COLOR: '1', PORT: '0', DATABASE_FILE: 'shop.sqlite', ...env },
    execArgv: ['--require', join(__dirname, 'end-with-parent.cjs')],
    silent: true,
  });
  const exited = new Promise((resolve) => child.once('close', resolve));
  const lines = [];

  const url = await new Promise((resolve, reject) => {
    for (const input of [child.stdout, child.stderr]) {
      createInterface({ input }).on('line', (line) => {
        lines.push(line);
        onLine?.(line);
        const listening = /Listening on (http\S+)/.exec(line);
        if (listening) resolve(listening[1]);
      });
    }
    child.once('error', reject);
    exited.then(() => reject(new Error(`The sample app did not start:\n${lines.join('\n')}`)));
  });

  return {
    url,
    /** Resolves when the process has ended, for whatever reason. */
    exited,
    output: () => lines.join('\n'),
    async stop() {
      child.kill('SIGTERM');
      await exited;
    },
  };
}

module.exports = { launchSampleApp };
