import { equal } from 'node:assert/strict';
import { type Cases, LONG, SHORT } from './store-driver.js';
import { until } from './until.js';

export const lockCases: Cases = {
  'of concurrent contenders for a lock, all see the same holder': async (a, b) => {
    const holders = await Promise.all(
      [a, b, a, b, a, b].map((driver, index) => driver.lock('k', `t${index}`)),
    );
    equal(new Set(holders).size, 1);
    equal(holders.filter((holder, index) => holder === `t${index}`).length, 1);
  },

  'only its holder frees a lock': async (a, b) => {
    await a.lock('k', 'first');
    await b.unlock('k', 'second');
    equal(await b.lock('k', 'second'), 'first');
    await a.unlock('k', 'first');
    equal(await b.lock('k', 'second'), 'second');
  },

  'a lock is taken over only by naming its holder': async (a, b) => {
    await a.lock('k', 'first');
    equal(await b.lock('k', 'second', LONG, 'another'), 'first');
    equal(await b.lock('k', 'second', LONG, 'first'), 'second');
  },

  'a lock expires after the life that it was last given': async (a, b) => {
    await a.lock('k', 'first');
    await a.lock('k', 'first', SHORT, 'first');
    await until(async () => (await b.lock('k', 'second')) === 'second', 'the lock did not expire');
  },

  'a lock that comes too late is not taken': async (a, b) => {
    equal(await a.late.lock('k', 'first'), undefined);
    equal(await b.lock('k', 'second'), 'second');
  },

  'locks are apart from entries, and outlast a clear': async (a, b) => {
    await a.set('k', 'v');
    equal(await a.lock('k', 'first'), 'first');
    equal(await a.get('k'), 'v');
    await a.remove('k');
    await a.clear();
    equal(await b.lock('k', 'second'), 'first');
    equal(await b.neighbour.lock('k', 'second'), 'second');
  },
};
