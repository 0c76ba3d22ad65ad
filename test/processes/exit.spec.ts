import { addressList } from '../faults/environment.js';
import { forThisTest } from '../faults/servers.js';
import { startCluster } from '../support/redis-cluster.js';
import { startSentinel } from '../support/redis-sentinel.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { startAppProcess } from './app-process.js';

jest.setTimeout(90_000);

const EXIT_LIMIT = 8000;

type Deployment = { variables: Record<string, string>; servers: TestRedis[] };

const DEPLOYMENTS: Record<string, () => Promise<Deployment>> = {
  async 'one Redis'() {
    const redis = await forThisTest(startRedis());
    return { variables: { CACHE_REDIS_URL: redis.url }, servers: [redis] };
  },
  async 'a cluster'() {
    const { nodes, servers } = await forThisTest(startCluster());
    return { variables: { CACHE_REDIS_CLUSTER: addressList(nodes) }, servers };
  },
  async 'a master under Sentinel'() {
    const { sentinels, name, master, replica } = await forThisTest(startSentinel());
    const variables = { CACHE_REDIS_SENTINELS: addressList(sentinels), CACHE_REDIS_SENTINEL_NAME: name };
    return { variables, servers: [replica, master] };
  },
};

async function startBusyApp(variables: Deployment['variables']) {
  const app = await startAppProcess({ ...variables, CACHE_REMOTE_TIMEOUT: '500ms' });
  await app.ask('finishLoad', 'report');
  await app.ask('call', 3);
  return {
    ...app,
    /** Closes the app right after a write, and says how its process ended. */
    async end() {
      await app.ask('invalidate');
      await app.ask('close');
      let code: number | 'still running' = 'still running';
      void app.exited.then((given) => (code = given));
      await eventually(() => expect(code).not.toBe('still running'), EXIT_LIMIT).catch(() => {});
      return { code, errorOutput: app.errorOutput };
    },
  };
}

describe('after app.close(), a process exits by itself', () => {
  const clean = { code: 0, errorOutput: '' };

  it.each(Object.keys(DEPLOYMENTS))('with %s up, frozen or down', async (deployment) => {
    const { variables, servers } = await DEPLOYMENTS[deployment]();
    const apps = await Promise.all([1, 2, 3].map(() => startBusyApp(variables)));
    for (const app of apps) await eventually(async () => expect(await app.ask('status')).toBe('up'), 15_000);

    const up = await apps[0].end();
    for (const server of servers) server.freeze();
    const frozen = await apps[1].end();
    for (const server of servers) await server.kill();
    const down = await apps[2].end();

    expect({ up, frozen, down }).toEqual({ up: clean, frozen: clean, down: clean });
  });

  it('if Redis never answered it', async () => {
    const { variables, servers } = await DEPLOYMENTS['one Redis']();
    servers[0].freeze();
    const app = await startBusyApp(variables);

    expect(await app.end()).toEqual(clean);
  });
});
