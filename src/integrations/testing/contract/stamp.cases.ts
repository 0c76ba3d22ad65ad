import { deepEqual, equal, notEqual } from 'node:assert/strict';
import { type Cases, LONG, SHORT, type StoreDriver } from './store-driver.js';
import { until } from './until.js';

/** Each kind of write to the key `k`. */
const WRITES: Record<string, (driver: StoreDriver) => Promise<unknown>> = {
  'a set': (driver) => driver.set('k', 'new'),
  'a conditional set': async (driver) => driver.set('k', 'new', { since: await driver.stamp('k') }),
  'a remove of a missing entry': (driver) => driver.remove('k'),
  'a clear': (driver) => driver.clear(),
  'a set that has since expired': async (driver) => {
    await driver.set('k', 'new', { life: SHORT });
    await until(async () => (await driver.get('k')) === undefined, 'the entry did not expire');
  },
};

const voidsStamps = Object.entries(WRITES).map(([kind, write]): [string, Cases[string]] => [
  `${kind} voids the earlier stamps of its key and its space`,
  async (a, b) => {
    const stamps = [await a.stamp('k'), await a.stamp()];
    await write(b);
    const value = await b.get('k');
    notEqual(await a.stamp('k'), stamps[0]);
    notEqual(await a.stamp(), stamps[1]);
    for (const since of stamps) {
      equal(await a.isUnchanged('k', since), false);
      equal(await a.fill('k', 'old', since), 'refused');
      equal(await a.set('k', 'old', { since }), 'refused');
      equal(await a.mark('k', 'old', LONG, since), undefined);
    }
    equal(await b.get('k'), value);
    equal(await a.fill('k', 'fresh', await a.stamp('k')), 'stored');
  },
]);

export const stampCases: Cases = {
  'a set under a stamp is stored while no write has come': async (a, b) => {
    equal(await a.fill('k', 'v', await a.stamp('k')), 'stored');
    equal(await b.get('k'), 'v');
  },

  'the stamp of a space holds for each of its keys': async (a) => {
    const since = await a.stamp();
    for (let key = 0; key < 20; key++) equal(await a.set(`k${key}`, 'v', { since }), 'stored');
  },

  ...Object.fromEntries(voidsStamps),

  'writes to other keys and spaces leave a stamp valid': async (a, b) => {
    const since = await a.stamp('k');
    await Promise.all([b.set('k2', 'v'), b.remove('k3'), b.neighbour.set('k', 'v')]);
    await b.neighbour.clear();
    equal(await a.isUnchanged('k', since), true);
    equal(await a.fill('k', 'v', since), 'stored');
  },

  'fills, marks and locks are not writes': async (a, b) => {
    const since = await a.stamp('k');
    await b.mark('k', 'v');
    await b.fill('k', 'v', await b.stamp('k'));
    await b.lock('k', 'token');
    await b.unlock('k', 'token');
    equal(await a.isUnchanged('k', since), true);
  },

  'of concurrent writes under one stamp, one is stored': async (a, b) => {
    const writers = await Promise.all(
      [a, b, a, b, a, b].map(async (driver) => ({ driver, since: await driver.stamp('k') })),
    );
    const results = await Promise.all(
      writers.map(({ driver, since }, index) => driver.set('k', `v${index}`, { since })),
    );
    equal(results.filter((result) => result === 'stored').length, 1);
    equal(await a.get('k'), `v${results.indexOf('stored')}`);
  },

  'clear keeps the given entries whose keys were unchanged': async (a, b) => {
    const since = await a.stamp();
    await b.set('changed', 'newer');
    await a.clear(['kept', 'changed'].map((key) => ({ key, value: 'v', life: LONG, since })));
    deepEqual([await b.get('kept'), await b.get('changed')], ['v', undefined]);
    equal(await b.fill('kept', 'old', since), 'refused');
  },
};
