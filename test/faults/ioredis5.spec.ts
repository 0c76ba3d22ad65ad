import { startCluster } from '../support/redis-cluster.js';
import { expectCorrectCalls, expectSharedCache } from './scenarios.js';
import { bootPair, bootRelayedPair, forThisTest } from './servers.js';

jest.mock('ioredis', () => jest.requireActual('ioredis5'));

describe('the library on ioredis 5', () => {
  it('shares a cache, and recovers from an outage', async () => {
    const { redis, relay, app, peer } = await bootRelayedPair({ cacheType: 'BOTH' });
    await expectSharedCache(app, peer);
    expect(await redis.client.client('LIST')).not.toContain('resp=3');

    relay.cut();
    await expectCorrectCalls(app);
    relay.restore();
    await expectSharedCache(app, peer);
    expect([app.outageLogs().length, app.recoveryLogs().length]).toEqual([1, 1]);
  });

  it('shares a cache on a cluster', async () => {
    const { nodes } = await forThisTest(startCluster());
    const { app, peer } = await bootPair({ redis: { cluster: nodes }, cacheType: 'BOTH' });

    await expectSharedCache(app, peer);
    expect(app.outageLogs()).toEqual([]);
  });
});
