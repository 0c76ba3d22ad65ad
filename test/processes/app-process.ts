import { fork } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { forThisTest } from '../faults/servers.js';
import { deferred } from '../support/wait.js';

/** Runs `report-app.mjs` in a process of its own, until the test ends. */
export async function startAppProcess(variables: Record<string, string>) {
  const env = { CACHE_TYPE: 'BOTH', CACHE_REMOTE_TIMEOUT: '5s', CACHE_STAT_INTERVAL: '1h', ...variables };
  const child = fork(join(__dirname, 'report-app.mjs'), { env, execArgv: [], silent: true });
  const answers = new Map<number, (result: unknown) => void>();
  const [ready, frozen] = [deferred(), deferred()];
  const app = {
    loads: 0,
    errorOutput: '',
    frozen: frozen.promise,
    /** Gives the exit code. */
    exited: once(child, 'close').then(([code]) => code),
    ask: (command: string, argument?: unknown) =>
      new Promise<any>((resolve) => {
        const id = answers.size;
        answers.set(id, resolve);
        child.send({ id, command, argument });
      }),
    stop: (): Promise<unknown> => (child.kill('SIGKILL'), app.exited),
  };
  child.stderr.on('data', (chunk) => (app.errorOutput += chunk));
  child.on('message', ({ event, id, result }: any) => {
    if (event === 'ready') ready.resolve();
    else if (event === 'frozen') frozen.resolve();
    else if (event === 'load') app.loads++;
    else answers.get(id)(result);
  });
  void app.exited.then(() => ready.reject(new Error(`The app did not start:\n${app.errorOutput}`)));
  await forThisTest(app);
  await ready.promise;
  return app;
}

export type AppProcess = Awaited<ReturnType<typeof startAppProcess>>;
