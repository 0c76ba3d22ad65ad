import { deepEqual, equal } from 'node:assert/strict';
import type { Cases, StoreDriver } from './store-driver.js';
import { until } from './until.js';

const hearing = (...drivers: StoreDriver[]): Promise<void> =>
  until(() => drivers.every(({ isHearing }) => isHearing), 'the store did not call `hearing`');

const hears = (driver: StoreDriver, event: string): Promise<void> =>
  until(() => driver.heard.includes(event), `the other connection did not hear "${event}"`);

export const broadcastCases: Cases = {
  'other connections hear an announced set, remove, clear and unlock': async (a, b) => {
    await hearing(b);
    await a.set('set', 'v', { announce: true });
    await hears(b, 'changed set');
    await a.set('refreshed', 'v', { since: await a.stamp('refreshed'), isWrite: false, announce: true });
    await hears(b, 'changed refreshed');
    await a.remove('missing', true);
    await hears(b, 'changed missing');
    await a.clear([], true);
    await hears(b, 'cleared');
    await a.lock('lock', 'token');
    await a.unlock('lock', 'token', true);
    await hears(b, 'unlocked lock');
  },

  'a command without `announce` is not heard': async (a, b) => {
    await hearing(b);
    await a.set('k', 'v');
    await a.remove('k');
    await a.clear();
    await a.remove('last', true);
    await hears(b, 'changed last');
    deepEqual(b.heard, ['changed last']);
  },

  'a connection does not hear itself': async (a, b) => {
    await hearing(a, b);
    await a.remove('own', true);
    await hears(b, 'changed own');
    await b.remove('last', true);
    await hears(a, 'changed last');
    deepEqual(a.heard, ['changed last']);
  },

  'a store keeps its entries and its hearing when `connect` is called again': async (a, b) => {
    await b.set('k', 'v');
    await b.connect();
    equal(await b.get('k'), 'v');
    await hearing(b);
    await a.remove('k', true);
    await hears(b, 'changed k');
  },
};
