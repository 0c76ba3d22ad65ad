import { once } from 'node:events';
import { Redis } from 'ioredis';
import { startRedis } from './redis-server.js';
import { startRelay } from './relay.js';
import { eventually } from './wait.js';

let redis, relay, clients;

beforeAll(async () => (redis = await startRedis()));
afterAll(() => redis.stop());

beforeEach(async () => {
  await redis.client.flushall();
  relay = await startRelay(redis.port);
  clients = [];
});

afterEach(async () => {
  for (const client of clients) client.disconnect();
  await relay.stop();
});

async function connectOnce() {
  const client = new Redis(relay.url, { lazyConnect: true, retryStrategy: null, disconnectTimeout: 0 });
  clients.push(client.on('error', () => {}));
  await client.connect();
  return client;
}

/** Resolves to null, and only if the key stays absent while bytes have ample time to cross the relay. */
const arrivalAt = (key) => redis.client.blpop(key, 0.05);

it('ends connections and refuses new ones while cut', async () => {
  const client = await connectOnce();
  relay.cut();
  await expect(client.ping()).rejects.toThrow();
  await expect(connectOnce()).rejects.toThrow();
  relay.restore();
  expect(await (await connectOnce()).ping()).toBe('PONG');
});

it('never resumes a connection that lost bytes while muted', async () => {
  const [busy, idle] = [await connectOnce(), await connectOnce()];
  relay.mute();
  const lost = busy.rpush('list', 'item');
  expect(await arrivalAt('list')).toBeNull();
  expect(busy.status).toBe('ready');
  relay.restore();
  await expect(lost).rejects.toThrow();
  expect(await idle.llen('list')).toBe(0);
});

it('delivers held commands late, even after their sender has hung up', async () => {
  const client = await connectOnce();
  relay.hold();
  client.rpush('list', 'item').catch(() => {});
  client.disconnect();
  expect(await arrivalAt('list')).toBeNull();
  relay.restore();
  await eventually(async () => expect(await redis.client.llen('list')).toBe(1));
});

it('delays both directions and keeps the order', async () => {
  const client = await connectOnce();
  relay.delay(40);
  const start = performance.now();
  expect(await Promise.all([client.incr('n'), client.incr('n')])).toEqual([1, 2]);
  expect(performance.now() - start).toBeGreaterThanOrEqual(80);
});

it('can affect subscribers alone', async () => {
  const [subscriber, publisher] = [await connectOnce(), await connectOnce()];
  await subscriber.subscribe('news');
  const heard = jest.fn();
  subscriber.on('message', heard);
  relay.hold({ only: 'subscribers' });
  expect(await publisher.publish('news', 'late')).toBe(1);
  await publisher.ping();
  expect(heard).not.toHaveBeenCalled();
  relay.restore();
  expect(await once(subscriber, 'message')).toEqual(['news', 'late']);
});

it('sends new connections where it is pointed, and leaves open ones alone', async () => {
  const other = await startRedis();
  try {
    const early = await connectOnce();
    relay.pointAt(undefined);
    await expect(connectOnce()).rejects.toThrow();
    relay.pointAt(other.port);
    await early.set('key', 'early');
    await (await connectOnce()).set('key', 'late');
    expect([await redis.client.get('key'), await other.client.get('key')]).toEqual(['early', 'late']);
  } finally {
    await other.stop();
  }
});
