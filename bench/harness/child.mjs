import { fork } from 'node:child_process';

const PRELOAD = new URL('./exit-with-parent.mjs', import.meta.url).href;

/** Starts a Node process that sees none of the user's `CACHE_*` variables. `stop()` ends it. */
export function startChild(script, { name, profiles, env, ...forkOptions }) {
  const inherited = Object.entries(process.env).filter(([variable]) => !variable.startsWith('CACHE_'));
  const profile = `${name.replace(/\W+/g, '-')}.cpuprofile`;
  const profiling = profiles
    ? ['--cpu-prof', `--cpu-prof-dir=${profiles}`, `--cpu-prof-name=${profile}`]
    : [];
  const child = fork(script, {
    execArgv: ['--expose-gc', '--import', PRELOAD, ...profiling],
    env: { ...Object.fromEntries(inherited), NODE_ENV: 'production', ...env },
    ...forkOptions,
  });
  const exited = new Promise((resolve) => child.once('exit', (code, signal) => resolve(signal ?? code)));

  async function stop() {
    if (child.connected) child.disconnect();
    const impatience = setTimeout(() => child.kill('SIGKILL'), 30_000);
    await exited;
    clearTimeout(impatience);
    if (profiles) console.log(`Profile: ${profiles}/${profile}`);
  }
  return { child, exited, stop };
}
