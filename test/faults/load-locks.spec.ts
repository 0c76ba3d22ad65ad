import { performance } from 'node:perf_hooks';
import { eventually } from '../support/wait.js';
import { type ItemApp, PROTECTION_TIMEOUT } from './item-app.js';
import { bootRelayedPair, callsOf } from './servers.js';

const protectedFor = (timeout: string, { cache, database }: ItemApp) =>
  cache.computeIfAbsent(1, (id) => database.read(id), { penetrationProtect: { timeout } });

const many = <T>(call: () => Promise<T>) => Promise.all(Array.from({ length: 200 }, call));

describe.each(['REMOTE', 'BOTH'])('a load lock on a %s cache', (cacheType) => {
  /** `app` holds the lock for a minute, and 200 calls of `peer` have found it taken. */
  async function bootWaiters() {
    const pair = await bootRelayedPair({ cacheType });
    const load = await pair.database.stall(() => protectedFor('1m', pair.app));
    const waiters = many(() => protectedFor('1m', pair.peer));
    await eventually(async () => expect(await callsOf(pair.redis, 'pttl')).toBeGreaterThan(0));
    return { ...pair, load, waiters };
  }

  it('passes to one waiter when its holder hangs, and the waiters barely use Redis', async () => {
    const { redis, app, peer, database } = await bootRelayedPair({ cacheType });
    const load = await database.stall(() => app.items.findProtected(1));
    await redis.client.config('RESETSTAT');
    const startedAt = performance.now();

    expect(new Set(await many(() => peer.items.findProtected(1)))).toEqual(new Set(['old']));

    expect(performance.now() - startedAt).toBeLessThan(PROTECTION_TIMEOUT + 900);
    expect(database.loads).toBe(2);
    expect((await callsOf(redis, 'evalsha')) + (await callsOf(redis, 'mget'))).toBeLessThan(40);
    await load.finish();
  });

  it.each([
    ['is cached if no write came', undefined, 'old'],
    ['is not cached after a write', 'new', undefined],
  ])('may run out, and the slow load %s', async (_, written, cached) => {
    const { redis, app, peer, database } = await bootRelayedPair({ cacheType });
    const load = await database.stall(() => protectedFor('50ms', app));
    await eventually(async () => expect(await redis.client.keys('*:l:*')).toEqual([]));
    await peer.items.change(written ? 1 : 2, 'new');
    await load.finish();

    expect(await peer.cache.get(1)).toBe(cached);
  });

  it("hands its holder's value to the waiters", async () => {
    const { load, waiters, database } = await bootWaiters();
    await load.finish();

    expect(new Set(await waiters)).toEqual(new Set(['old']));
    expect(database.loads).toBe(1);
  });

  it('is voided by a write, so the waiters load the new value', async () => {
    const { app, load, waiters } = await bootWaiters();
    await app.items.change(1, 'new');

    expect(new Set(await waiters)).toEqual(new Set(['new']));
    await load.finish();
  });

  it('is freed once Redis is back, if its load ended during an outage', async () => {
    const { redis, relay, app, database } = await bootRelayedPair({ cacheType });
    const load = await database.stall(() => protectedFor('1h', app));
    relay.cut();
    await app.until('degraded');
    await load.finish();
    expect(await redis.client.keys('*:l:*')).toHaveLength(1);

    relay.restore();

    await eventually(async () => expect(await redis.client.keys('*:l:*')).toEqual([]));
  });

  it('keeps no one waiting once Redis is gone', async () => {
    const { redis, load, waiters, database } = await bootWaiters();
    await redis.kill();

    expect(new Set(await waiters)).toEqual(new Set(['old']));
    expect(database.loads).toBe(2);
    expect(await load.finish()).toBe('old');
  });
});
