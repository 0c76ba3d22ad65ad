import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { connect } from 'node:net';
import { Cluster, Redis } from 'ioredis';
import { startCluster } from './redis-cluster.js';
import { startSentinel } from './redis-sentinel.js';
import { startRedis } from './redis-server.js';
import { eventually } from './wait.js';

const cleanups = [];
afterEach(async () => {
  while (cleanups.length > 0) await cleanups.pop()();
});

async function started<T extends { stop(): unknown }>(starting: Promise<T>) {
  const resource = await starting;
  cleanups.push(() => resource.stop());
  return resource;
}

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

describe('a test Redis', () => {
  it('restarts empty on the same port', async () => {
    const redis = await started(startRedis({ args: ['--requirepass', 'secret'] }));
    await redis.client.set('key', 'value');
    await redis.kill();
    expect(await accepts(redis.port)).toBe(false);
    await redis.restart();
    expect(await redis.client.get('key')).toBeNull();
  });

  it('answers only after it thaws', async () => {
    const [redis, other] = [await started(startRedis()), await started(startRedis())];
    redis.freeze();
    const frozen = redis.client.ping();
    expect(await Promise.race([frozen, other.client.blpop('nothing', 0.05)])).toBeNull();
    redis.thaw();
    expect(await frozen).toBe('PONG');
  });

  it('speaks TLS under its own certificate', async () => {
    const redis = await started(startRedis({ tls: true }));
    const client = new Redis(redis.url, { tls: { ca: redis.ca } });
    cleanups.push(() => client.disconnect());
    expect(redis.url).toMatch(/^rediss:/);
    expect(await client.ping()).toBe('PONG');
  });

  it('reports why it did not start', async () => {
    const { port } = await started(startRedis());
    await expect(startRedis({ port })).rejects.toThrow(/already in use/);
  });

  it('leaves nothing behind when stopped while frozen', async () => {
    const redis = await started(startRedis());
    const folder = /config_file:(.*)\/redis.conf/.exec(await redis.client.info('server'))[1];
    expect(existsSync(folder)).toBe(true);
    redis.freeze();
    await redis.stop();
    expect(existsSync(folder)).toBe(false);
    expect(await accepts(redis.port)).toBe(false);
  });

  it('ends when the process that started it is killed', async () => {
    const script = 'require(process.argv[1]).launchRedis().then(({ port }) => console.log(`${port}`))';
    const owner = spawn(process.execPath, ['-e', script, require.resolve('../../scripts/redis/launch.cjs')]);
    cleanups.push(() => owner.kill('SIGKILL'));
    const port = Number(await once(owner.stdout, 'data'));
    expect(await accepts(port)).toBe(true);
    owner.kill('SIGKILL');
    await eventually(async () => expect(await accepts(port)).toBe(false));
  });
});

it('spreads keys over the three masters of a test cluster', async () => {
  const { nodes, servers } = await started(startCluster());
  const client = new Cluster(nodes);
  cleanups.push(() => client.disconnect());
  await Promise.all(['a', 'b', 'c'].map((key) => client.set(key, 1)));
  expect(await Promise.all(servers.map((server) => server.client.dbsize()))).toEqual([1, 1, 1]);
});

it('promotes the replica when the sentinels lose the master', async () => {
  const { name, sentinels, replica, failover } = await started(startSentinel());
  await failover();
  const client = new Redis({ name, sentinels });
  cleanups.push(() => client.disconnect());
  await client.set('key', 'value');
  expect(await replica.client.get('key')).toBe('value');
}, 60_000);
