// Bytes per entry of a local cache: once full, and after it has evicted twice its size.
import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';
import { idOf, keyOf, valueOf } from '../harness/workload.mjs';

async function bytesInUse() {
  for (let pass = 0; pass < 3; pass++) {
    await nextTurn();
    globalThis.gc();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

async function read(cache, from, to) {
  for (let id = from; id < to; id++) await cache.get(keyOf(id));
}

export async function setUp(spec) {
  const { limit, rows } = spec;
  let loads = 0;
  async function load(key) {
    loads++;
    return valueOf(idOf(key), rows);
  }
  // A first, small cache loads and compiles the code, which is no cost of an entry.
  await read(await openContender({ ...spec, limit: 100 }, load), 0, 2000);

  return async () => {
    const empty = await bytesInUse();
    const cache = await openContender(spec, load);
    loads = 0;
    await read(cache, 0, limit);
    await read(cache, 0, limit);
    assert.equal(loads, limit, 'loads to fill the cache and read it again');
    const full = await bytesInUse();
    // Each key twice, since an entry that was never hit may be held in a smaller form.
    for (let id = limit; id < 3 * limit; id++)
      for (let call = 0; call < 2; call++) await cache.get(keyOf(id));
    const churned = await bytesInUse();
    // This use also keeps the cache from being collected before it is weighed.
    assert.equal(cache.stats?.().size ?? limit, limit, 'entries held');
    return { full: (full - empty) / limit, churned: (churned - empty) / limit };
  };
}
