import { Cluster } from 'ioredis';
import { Cluster as Cluster5 } from 'ioredis5';
import { startCluster, type TestCluster } from '../support/redis-cluster.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { addressList, bootPairFrom } from './environment.js';
import { expectAgreement, expectCorrectCalls, expectSharedCache, startTraffic } from './scenarios.js';
import { bootPair, forThisTest } from './servers.js';

jest.setTimeout(90_000);

let cluster: TestCluster;

beforeAll(async () => void (cluster = await startCluster()));
afterAll(() => cluster.stop());
beforeEach(() => Promise.all(cluster.servers.map(({ client }) => client.flushall())));

const boot = () => bootPair({ redis: { cluster: cluster.nodes }, cacheType: 'BOTH', remoteTimeout: '1s' });
const idOf = ({ client }: TestRedis) => client.cluster('MYID');

describe('a cluster', () => {
  it('is reached by CACHE_REDIS_CLUSTER, spreads the keys, and survives SCRIPT FLUSH', async () => {
    const { app, peer } = await bootPairFrom({ CACHE_REDIS_CLUSTER: addressList(cluster.nodes) });
    await expectSharedCache(app, peer);
    for (const { client } of cluster.servers) await client.script('FLUSH');
    await expectSharedCache(app, peer);

    for (const { client } of cluster.servers) expect(await client.keys('*:e:*')).not.toEqual([]);
    expect(app.outageLogs()).toEqual([]);
  });

  it.each<[string, any, object]>([
    ['ioredis 6 with a keyPrefix', Cluster, { keyPrefix: 'mine:' }],
    ['ioredis 6 with a keyPrefix among its redisOptions', Cluster, { redisOptions: { keyPrefix: 'mine:' } }],
    ['ioredis 6 that reads replicas', Cluster, { scaleReads: 'all', enableAutoPipelining: true }],
    ['ioredis 5 with lazyConnect', Cluster5, { lazyConnect: true, keyPrefix: 'mine:' }],
  ])('works through a borrowed client of %s', async (_, Client, options) => {
    const client = new Client(cluster.nodes, options);
    await forThisTest({ stop: () => client.disconnect() });
    const { app, peer } = await bootPair({ redis: { client }, cacheType: 'BOTH' });
    await expectSharedCache(app, peer);
    await Promise.all([app.close(), peer.close()]);

    expect(await client.set('own', 'key')).toBe('OK');
    expect(app.outageLogs()).toEqual([]);
  });

  it('serves correct values while the slots of its keys move', async () => {
    const { app, peer } = await boot();
    await expectSharedCache(app, peer);
    const [from, to] = cluster.servers;
    const [key] = await from.client.keys('*:item:e:*');
    const slot = await from.client.cluster('KEYSLOT', key);
    const keysInSlot = () => from.client.cluster('GETKEYSINSLOT', slot, 1000);
    const migrate = (keys: string[]) =>
      from.client.call('MIGRATE', '127.0.0.1', to.port, '', 0, 5000, 'KEYS', ...keys);

    await to.client.cluster('SETSLOT', slot, 'IMPORTING', await idOf(from));
    await from.client.cluster('SETSLOT', slot, 'MIGRATING', await idOf(to));
    await migrate([key]);
    await expectCorrectCalls(app);
    await eventually(async () => {
      await migrate([key, ...(await keysInSlot())]);
      expect(await keysInSlot()).toEqual([]);
    });
    for (const { client } of [to, from, cluster.servers[2]])
      await client.cluster('SETSLOT', slot, 'NODE', await idOf(to));

    await app.until('up');
    await expectAgreement([app, peer]);
    await expectSharedCache(app, peer);
  });

  it('serves correct values while a master is frozen', async () => {
    const { app, peer } = await boot();
    await expectSharedCache(app, peer);

    cluster.servers[1].freeze();
    try {
      await expectCorrectCalls(app);
      await peer.until('degraded');
    } finally {
      cluster.servers[1].thaw();
    }

    await app.until('up');
    await expectAgreement([app, peer]);
    await expectSharedCache(app, peer);
    expect([app.outageLogs().length, app.recoveryLogs().length]).toEqual([2, 2]);
  });

  // This one comes last, since it leaves the cluster without one of its servers.
  it('moves on to the replica when a master dies under load', async () => {
    const [master] = cluster.servers;
    await master.client.config('SET', 'repl-diskless-sync-delay', '0');
    const replica = await forThisTest(startRedis({ args: ['--cluster-enabled', 'yes'] }));
    for (const { port } of cluster.nodes) await replica.client.cluster('MEET', '127.0.0.1', port);
    await eventually(async () => replica.client.cluster('REPLICATE', await idOf(master)), 20_000);
    await eventually(async () => expect(await replica.client.info()).toContain('link_status:up'), 20_000);
    const { app, peer } = await boot();
    await expectSharedCache(app, peer);
    const traffic = await forThisTest(startTraffic([app, peer]));

    await master.kill();
    await Promise.all([app.until('degraded'), peer.until('degraded')]);
    await replica.client.cluster('FAILOVER', 'TAKEOVER');
    await Promise.all([app.until('up', 30_000), peer.until('up', 30_000)]);

    expect(await traffic.stop()).toEqual([]);
    await expectAgreement([app, peer]);
    await expectSharedCache(app, peer);
  });
});
