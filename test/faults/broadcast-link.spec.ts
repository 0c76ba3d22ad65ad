import { eventually } from '../support/wait.js';
import { bootRelayedPair } from './servers.js';

/** Two seconds are promised. The rest is for a busy machine. */
const NOTICE_LIMIT = 3500;
const SUBSCRIBERS = { only: 'subscribers' } as const;

afterEach(() => jest.restoreAllMocks());

describe('the heartbeat', () => {
  it.each([
    { cacheType: 'LOCAL', link: 'its subscription', filter: SUBSCRIBERS },
    { cacheType: 'BOTH', link: 'the whole link', filter: {} },
  ])('drops $cacheType copies when $link dies silently, with no traffic', async ({ cacheType, filter }) => {
    const { relay, app, peer } = await bootRelayedPair({ cacheType, remoteTimeout: '500ms' });
    await app.items.find(1);

    relay.mute(filter);
    await peer.items.change(1, 'new');
    await eventually(() => expect(app.manager.stats().map(({ size }) => size)).toEqual([0, 0]), NOTICE_LIMIT);

    expect(app.health().status).toBe('degraded');
    expect(await app.items.find(1)).toBe('new');
    relay.restore();
    await app.until('up');
    expect([app.outageLogs().length, app.recoveryLogs().length]).toEqual([1, 1]);
  });
});

describe.each(['LOCAL', 'BOTH'])('a %s cache that hears no broadcasts', (cacheType) => {
  async function bootDeaf(filter) {
    const pair = await bootRelayedPair({ cacheType, outageExpire: '1m' });
    pair.relay.cut(filter);
    await pair.app.until('degraded');
    return pair;
  }

  it.each([
    ['Redis still answers', SUBSCRIBERS],
    ['Redis is out of reach', {}],
  ])('keeps copies for outageExpire and no longer while %s', async (_, filter) => {
    const { app, peer } = await bootDeaf(filter);
    const now = Date.now();
    const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
    await eventually(async () => {
      await app.items.find(1);
      expect(await app.cache.get(1)).toBe('old');
    });
    await peer.items.change(1, 'new');

    clock.mockReturnValue(now + 60_000);
    expect(await app.items.find(1)).toBe('new');
  });

  it('drops its copies when the link is back', async () => {
    const { relay, app, peer } = await bootDeaf(SUBSCRIBERS);
    await Promise.all([app.items.find(1), app.items.page(1)]);
    await peer.items.change(1, 'new');
    await peer.manager.invalidateTags('pages');
    expect(await app.items.find(1)).toBe('old');

    relay.restore();
    await app.until('up');
    expect([await app.items.find(1), await app.items.page(1)]).toEqual(['new', 'new']);
  });

  it('does not keep a load that began before the link was back', async () => {
    const { relay, app, peer, database } = await bootDeaf({});
    const load = await database.stall(() => app.items.find(1));
    await peer.items.change(1, 'new');

    relay.restore();
    await app.until('up');
    await load.finish();
    expect([await app.items.find(1), await peer.items.find(1)]).toEqual(['new', 'new']);
  });
});

it.each(['LOCAL', 'REMOTE', 'BOTH'])(
  "a request's copy from a %s cache lasts for outageExpire while no broadcasts are heard",
  async (cacheType) => {
    const defaults = { cacheType, requestCopy: true };
    const { relay, app, peer } = await bootRelayedPair({ defaults, outageExpire: '1m' });
    relay.cut(SUBSCRIBERS);
    await app.until('degraded');
    const now = Date.now();
    const clock = jest.spyOn(Date, 'now').mockReturnValue(now);
    await app.manager.requestScope(async () => {
      await app.items.find(1);
      await peer.items.change(1, 'new');
      expect(await app.items.find(1)).toBe('old');
      clock.mockReturnValue(now + 60_000);
      expect(await app.items.find(1)).toBe('new');
    });
  },
);
