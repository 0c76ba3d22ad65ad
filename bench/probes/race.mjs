// A load reads the old value, a write and its invalidation complete, and only then does the load return.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';
import { keyOf } from '../harness/workload.mjs';

/** Lets a store that a contender does not wait for arrive. */
const SETTLE_MS = 10;

export async function setUp(spec) {
  let current;
  let delay;
  let loads = 0;
  const cache = await openContender(spec, async () => {
    const value = { state: current };
    loads++;
    await delay?.();
    return value;
  });

  async function race(key) {
    current = 'old';
    let slowCall;
    const finishLoad = await new Promise((started) => {
      delay = () => new Promise(started);
      slowCall = cache.get(key).then(
        () => false,
        () => true,
      );
    });
    delay = undefined;
    current = 'new';
    await cache.remove(key);
    finishLoad();
    const rejected = await slowCall;
    await sleep(SETTLE_MS);
    return { rejected, stale: (await cache.get(key)).state === 'old' };
  }

  // Without a race it must cache and invalidate, or neither outcome would mean anything.
  current = 'old';
  await cache.get('control');
  await sleep(SETTLE_MS);
  await cache.get('control');
  assert.equal(loads, 1, 'loads for two calls');
  current = 'new';
  await cache.remove('control');
  assert.equal((await cache.get('control')).state, 'new', 'the value after an invalidation');

  return async () => {
    const total = { runs: spec.runs, stale: 0, rejected: 0 };
    for (let run = 0; run < spec.runs; run++) {
      const { stale, rejected } = await race(keyOf(run));
      total.stale += stale;
      total.rejected += rejected;
    }
    return total;
  };
}
