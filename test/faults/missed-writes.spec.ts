import { eventually } from '../support/wait.js';
import { bootItemApp } from './item-app.js';
import { bootRelayedPair, callsOf } from './servers.js';

/** Three seconds are promised. The rest is for a busy machine. */
const REPLAY_LIMIT = 4500;

const range = (length: number, from = 0) => Array.from({ length }, (_, index) => from + index);

describe('writes that Redis missed', () => {
  it.each(['LOCAL', 'REMOTE', 'BOTH'])('reach the %s cache of a peer with no traffic', async (cacheType) => {
    const { relay, app, peer, database } = await bootRelayedPair({ cacheType });
    const ids = [1, 2, 3, 4, 5];
    await Promise.all([peer.items.findAll(ids), peer.items.page(1)]);

    relay.cut();
    await app.items.save(1, 'new');
    await app.items.change(2, 'new');
    await app.cache.put(3, 'new');
    await app.manager.transaction(() => app.items.save(4, 'new'));
    await app.manager.invalidateTags('pages');
    relay.restore();

    await eventually(async () => {
      expect(await peer.cache.getAll(ids)).toEqual(new Map([[5, 'old']]));
      expect(await peer.items.page(1)).toBe(database.rows.get(1));
    }, REPLAY_LIMIT);
  });

  it('are applied before their process reads from Redis again', async () => {
    const { relay, app, peer } = await bootRelayedPair();
    await peer.items.findAll([1, 2]);
    relay.cut();
    await app.items.change(1, 'new');
    relay.restore();

    const seen = new Set();
    while ((await app.cache.get(2)) === undefined) {
      await new Promise(setImmediate);
      seen.add(await app.items.find(1));
    }
    expect([...seen]).toEqual(['new']);
  });

  it("never undo a peer's newer write", async () => {
    const { relay, app, peer } = await bootRelayedPair();
    relay.cut();
    await app.items.save(1, 'missed');
    await peer.items.save(1, 'newest');
    relay.restore();
    await app.until('up');

    expect([await app.items.find(1), await peer.items.find(1)]).toEqual(['newest', 'newest']);
  });

  it("void a peer's load that is under way", async () => {
    const { relay, app, peer, database } = await bootRelayedPair();
    const load = await database.stall(() => peer.items.find(1));
    relay.cut();
    await app.items.change(1, 'new');
    relay.restore();
    await app.until('up');
    await load.finish();

    expect(await peer.items.find(1)).toBe('new');
  });

  it('overflow into a clear of that cache alone', async () => {
    const { relay, app, peer } = await bootRelayedPair({ cacheType: 'BOTH' });
    await Promise.all([peer.items.find(-1), peer.items.page(1)]);

    relay.cut();
    await app.cache.removeAll(range(5000));
    expect(app.health().queuedWrites).toBe(5000);
    await app.cache.removeAll(range(20_000, 5000));
    expect(app.health().queuedWrites).toBe(1);
    relay.restore();

    await eventually(async () => expect(await peer.cache.get(-1)).toBeUndefined(), REPLAY_LIMIT);
    expect(await peer.manager.getCache('item-page').get(1)).toBe('old');
  });

  it('get a last chance when the app closes', async () => {
    const { relay, app, peer } = await bootRelayedPair();
    await peer.items.find(1);
    relay.cut();
    await app.items.change(1, 'new');
    // Connecting then takes longer than the pause before the first retry.
    relay.delay(30);
    await app.close();

    expect(await peer.items.find(1)).toBe('new');
  });

  it('are reported if the app closes without Redis', async () => {
    const { relay, app } = await bootRelayedPair();
    relay.cut();
    await app.cache.removeAll([1, 2]);
    await app.close();

    expect(app.logs.warn).toContainEqual(expect.stringContaining('writes that never reached Redis'));
  });
});

describe('a command that arrives after it timed out', () => {
  type Pair = Awaited<ReturnType<typeof bootRelayedPair>>;

  /** The app is closed before its command arrives, so no replay can cover up for it. */
  async function arriveLate({ redis, relay, app, peer }: Pair, send: () => Promise<unknown>) {
    await send();
    await app.close();
    await peer.items.save(1, 'newest');
    await peer.close();
    const scripts = await callsOf(redis, 'evalsha');
    relay.restore();
    await eventually(async () =>
      expect(await redis.client.info('clients')).toContain('connected_clients:1\r'),
    );
    expect(await callsOf(redis, 'evalsha')).toBeGreaterThan(scripts);
  }

  const LATE_COMMANDS: Record<string, (pair: Pair) => Promise<unknown>> = {
    async fill({ relay, app, database }) {
      const load = await database.stall(() => app.items.find(1));
      relay.hold();
      await load.finish();
    },
    update: ({ relay, app }) =>
      app.manager.transaction(async () => {
        await app.items.save(1, 'late');
        relay.hold();
      }),
    put: ({ relay, app }) => (relay.hold(), app.cache.put(1, 'late')),
    lock: ({ relay, app }) => (relay.hold(), app.cache.tryLock(1, '1h')),
  };

  it.each(Object.keys(LATE_COMMANDS))('does no harm as a late %s', async (kind) => {
    const pair = await bootRelayedPair({ remoteTimeout: '300ms' });
    await pair.peer.items.save(2, 'so that Redis knows the scripts');

    await arriveLate(pair, () => LATE_COMMANDS[kind](pair));

    const { cache } = await bootItemApp(pair.database, { redis: pair.redis.url });
    expect(await cache.get(1)).toBe('newest');
    expect(await cache.tryLock(1, '1s')).not.toBeNull();
  });
});
