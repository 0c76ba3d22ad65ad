import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { range } from './local-cache.js';

const POPULATION = 5000;

/** Draws ranks whose chance falls as `1 / rank ** 0.9`, from a linear congruential generator. */
function zipf(seed: number) {
  let total = 0;
  const ceilings = range(POPULATION, 1).map((rank) => (total += rank ** -0.9));
  return () => {
    seed = (Math.imul(seed, 1_664_525) + 1_013_904_223) >>> 0;
    const point = (seed / 2 ** 32) * total;
    return ceilings.findIndex((ceiling) => point < ceiling);
  };
}

/** Rounds of popular keys, each followed by a scan of keys that never come again. */
function workload(seed: number, offsetOf: (round: number) => number) {
  const draw = zipf(seed);
  return range(16).flatMap((round) => [
    ...range(1500).map(() => draw() + offsetOf(round)),
    ...range(300, 1_000_000 + round * 300),
  ]);
}

async function hitRate(eviction, keys) {
  @Injectable()
  class Source {
    @Cached({ eviction, localLimit: 200 })
    read(key: number): number {
      return key;
    }
  }
  const app = await createApp([Source]);
  const source = app.get(Source);
  for (const key of keys) source.read(key);
  return app.manager.stats()[0].hits / keys.length;
}

it.each([
  ['popular keys with scans between them', workload(1, () => 0)],
  ['popular keys that are replaced halfway', workload(2, (round) => (round < 8 ? 0 : POPULATION))],
  ['a loop a little larger than the cache', range(15_000).map((step) => step % 250)],
])('AUTO has clearly more hits than LRU on %s', async (_, keys) => {
  expect(await hitRate('AUTO', keys)).toBeGreaterThan((await hitRate('LRU', keys)) + 0.03);
});
