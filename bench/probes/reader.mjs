// A live process beside a writer: it holds local copies, and reads now and then.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';
import { idOf, keyOf, valueOf } from '../harness/workload.mjs';

const PAUSE_MS = 10;

export async function setUp(spec) {
  const cache = await openContender(spec, async (key) => valueOf(idOf(key), 1));
  for (let id = 0; id < spec.keys; id++) await cache.get(keyOf(id));

  /** Each turn reads one of the keys that are written, and one that never is. */
  async function keepReading() {
    for (let turn = 0; ; turn++) {
      await Promise.all([cache.get(keyOf(turn % spec.keys)), cache.get(keyOf(spec.keys))]);
      await sleep(PAUSE_MS);
    }
  }
  void keepReading();

  // A reader that serves no local copy holds no lease, and a strict write would not wait for it.
  async function untilLocalHit() {
    const before = cache.stats().localHits;
    for (let tries = 0; cache.stats().localHits === before; tries++) {
      assert.ok(tries < 200, 'the reader serves no local copies');
      await sleep(PAUSE_MS);
    }
  }
  await untilLocalHit();

  let counted = 0;
  return () => {
    const localHits = cache.stats().localHits - counted;
    counted += localHits;
    return { localHits };
  };
}
