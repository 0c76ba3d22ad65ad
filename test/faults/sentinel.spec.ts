import { startSentinel } from '../support/redis-sentinel.js';
import { eventually } from '../support/wait.js';
import { addressList, bootPairFrom } from './environment.js';
import { expectAgreement, expectSharedCache, startTraffic } from './scenarios.js';
import { forThisTest } from './servers.js';

jest.setTimeout(90_000);

it('follows a Sentinel failover under load, with no failed call and no old value', async () => {
  const group = await forThisTest(startSentinel());
  const { app, peer } = await bootPairFrom({
    CACHE_REDIS_SENTINELS: addressList(group.sentinels),
    CACHE_REDIS_SENTINEL_NAME: group.name,
  });
  await expectSharedCache(app, peer);
  // The traffic then writes each key during the outage, which covers any write that the replica lacks.
  const traffic = await forThisTest(startTraffic([app, peer]));
  const { loads } = app.database;
  await eventually(() => expect(app.database.loads).toBeGreaterThan(loads + 5));

  await group.failover();
  await Promise.all([app.until('up'), peer.until('up')]);

  expect(await traffic.stop()).toEqual([]);
  await expectAgreement([app, peer]);
  await expectSharedCache(app, peer);
  expect(await group.replica.client.dbsize()).toBeGreaterThan(0);
  expect([app.outageLogs().length, app.recoveryLogs().length]).toEqual([2, 2]);
});
