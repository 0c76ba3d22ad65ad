import { performance } from 'node:perf_hooks';
import { forThisTest } from '../faults/servers.js';
import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { type AppProcess, startAppProcess } from './app-process.js';

jest.setTimeout(90_000);

async function startApps(count: number, variables: Record<string, string>) {
  const { url } = await forThisTest(startRedis());
  return Promise.all(
    Array.from({ length: count }, () => startAppProcess({ CACHE_REDIS_URL: url, ...variables })),
  );
}

const loadsOf = (apps: AppProcess[]) => apps.reduce((sum, { loads }) => sum + loads, 0);

/** Resolves once all the calls have missed. */
async function stampede(apps: AppProcess[], callsEach: number) {
  const results = Promise.all(apps.map((app) => app.ask('call', callsEach)));
  for (const app of apps)
    await eventually(async () => expect(await app.ask('misses')).toBe(callsEach), 20_000);
  return {
    async finish(value: string) {
      await Promise.all(apps.map((app) => app.ask('finishLoad', value)));
      return (await results).flat();
    },
  };
}

describe('@CachePenetrationProtect across processes', () => {
  it.each(['REMOTE', 'BOTH'])('runs a %s method once for 1,000 calls over four processes', async (type) => {
    const apps = await startApps(4, { CACHE_TYPE: type });
    const calls = await stampede(apps, 250);

    expect(await calls.finish('report')).toEqual(Array(1000).fill('report'));
    expect(loadsOf(apps)).toBe(1);
  });

  it('lets one waiter take over within the timeout when the holder is killed', async () => {
    const [holder, ...waiters] = await startApps(3, { PROTECTION_TIMEOUT: '2s' });
    void holder.ask('call', 1);
    await eventually(() => expect(holder.loads).toBe(1));
    const calls = await stampede(waiters, 50);
    await holder.stop();
    const killedAt = performance.now();

    expect(await calls.finish('report')).toEqual(Array(100).fill('report'));
    expect(performance.now() - killedAt).toBeLessThan(3500);
    expect(loadsOf(waiters)).toBe(1);
  });
});
