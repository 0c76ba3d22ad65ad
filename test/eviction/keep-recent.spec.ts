import { mistakesOf } from '../module/boot.js';
import { setEnvironment } from '../module/environment.js';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { collectGarbage } from './collect-garbage.js';
import { createLocalCache, range } from './local-cache.js';

jest.mock('../../src/cache/local/eviction/heap-pressure', () => ({
  isUnderPressure: () => true,
  oldGenerationLimit: () => 2 ** 30,
}));

/** Stores and reads 20 keys, and waits until only the last `count` are left. */
async function expectToKeep(count: number, options) {
  const { cache, store, present, stats } = await createLocalCache(options);
  await store(range(20));
  for (const key of range(20)) await cache.get(key);
  await eventually(async () => {
    await collectGarbage();
    expect(stats().size).toBe(count);
  });
  expect(await present(range(20))).toEqual(range(count, 20 - count));
}

describe.each(['WEAK', 'SOFT'])('%s, with the heap near its limit', (eviction) => {
  it.each([0, 5])('keeps the %i most recently read values', (keepRecent) =>
    expectToKeep(keepRecent, { eviction, keepRecent }),
  );
});

it.each([0, 3])('reads CACHE_KEEP_RECENT=%i', (count) => {
  setEnvironment({ CACHE_KEEP_RECENT: String(count), CACHE_EVICTION: 'weak' });
  return expectToKeep(count, {});
});

it.each([-1, 1.5, '8', Infinity])('fails boot for keepRecent: %p', async (keepRecent) => {
  expect(await mistakesOf([], { caches: { page: { eviction: 'WEAK', keepRecent } } })).toEqual([
    expect.stringMatching(/page.*`keepRecent` is .*whole number/),
  ]);
});

it('fails boot for a variable that is no number', async () => {
  setEnvironment({ CACHE_KEEP_RECENT: 'many' });

  expect(await mistakesOf([])).toEqual([expect.stringMatching(/CACHE_KEEP_RECENT.*whole number/)]);
});

it('warns where a cache sets it and it has no effect', async () => {
  const caches = {
    lru: { eviction: 'LRU', keepRecent: 0 },
    soft: { eviction: 'SOFT', keepRecent: 1 },
    other: {},
  };
  const { logs } = await createApp([], { caches, defaults: { keepRecent: 9 } });

  expect(logs.warn).toEqual([expect.stringMatching(/"lru".*`keepRecent` has an effect only/)]);
});
