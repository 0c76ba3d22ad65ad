// Times calls of a method with `@CacheInvalidate`, one after the other.
import assert from 'node:assert/strict';
import { openContender } from '../contenders/index.mjs';
import { idOf, keyOf, valueOf } from '../harness/workload.mjs';

export async function setUp(spec) {
  let loads = 0;
  const cache = await openContender(spec, async (key) => (loads++, valueOf(idOf(key), 1)));
  // No reader asks for this key, so only this process can load it again.
  const ownKey = keyOf(spec.keys + 1);
  let turn = 0;

  async function sample() {
    const [first, start] = [turn, performance.now()];
    do await cache.remove(keyOf(turn++ % spec.keys));
    while (performance.now() - start < spec.sampleMs);
    const ns = ((performance.now() - start) * 1e6) / (turn - first);

    await cache.get(ownKey);
    const before = loads;
    await cache.remove(ownKey);
    await cache.get(ownKey);
    assert.equal(loads, before + 1, 'loads after a write');
    return { ns };
  }
  for (let round = 0; round < 5; round++) await sample();
  return sample;
}
