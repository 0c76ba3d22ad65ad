import { closeApps } from '../support/app.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { startRelay } from '../support/relay.js';
import { bootItemApp, Database } from './item-app.js';

const running: { stop(): unknown }[] = [];

afterEach(async () => {
  await closeApps();
  await Promise.all(running.splice(0).map((each) => each.stop()));
});

/** Stops the server when the test ends, after the apps have closed. */
export async function forThisTest<T extends { stop(): unknown }>(starting: T | Promise<T>): Promise<T> {
  const started = await starting;
  running.push(started);
  return started;
}

/** Two apps on one database. `app` boots last, so it has the logs of both. */
export async function bootPair(options, peerOptions = options) {
  const database = new Database();
  const peer = await bootItemApp(database, peerOptions);
  const app = await bootItemApp(database, options);
  return { database, peer, app };
}

/** A new Redis with two apps: `app` behind a relay, and `peer` connected directly. */
export async function bootRelayedPair(options = {}) {
  const redis = await forThisTest(startRedis());
  const relay = await forThisTest(startRelay(redis.port));
  const peerOptions = { ...options, redis: redis.url, remoteTimeout: '5s' };
  return { redis, relay, ...(await bootPair({ ...options, redis: relay.url }, peerOptions)) };
}

/** How often the server has run the command, in scripts too. */
export async function callsOf({ client }: TestRedis, command: string) {
  const stats = await client.info('commandstats');
  return Number(new RegExp(`cmdstat_${command}:calls=(\\d+)`).exec(stats)?.[1] ?? 0);
}
