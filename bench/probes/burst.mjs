// Counts the bytes that Redis sends when many callers ask for one large value in the same tick.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { openContender } from '../contenders/index.mjs';
import { connectAdmin } from '../harness/redis-admin.mjs';
import { keyOf, valueOf } from '../harness/workload.mjs';

/** About 1 MB as JSON. */
const ROWS = 2850;

export async function setUp(spec) {
  const value = valueOf(0, ROWS);
  let loads = 0;
  const cache = await openContender(spec, async () => (loads++, value));
  const admin = connectAdmin(spec.redisUrl);
  const bytesSent = async () => Number((await admin.info()).total_net_output_bytes);

  // Some contenders don't wait for their store, so this asks until a call hits.
  for (let calls = 0; calls === loads; calls++) {
    assert.ok(calls < 20, 'the value was not stored');
    await cache.get(keyOf(0));
    await sleep(50);
  }

  return async () => {
    const [loadsBefore, start, before] = [loads, await bytesSent(), await bytesSent()];
    const hits = await Promise.all(Array.from({ length: spec.callers }, () => cache.get(keyOf(0))));
    // The reply to INFO is not the contender's.
    const bytes = (await bytesSent()) - before - (before - start);
    assert.equal(loads, loadsBefore, 'calls that reached the source');
    // As JSON, since type-cacheable turns strings that look like dates into dates.
    for (const hit of new Set(hits))
      assert.ok(isDeepStrictEqual(JSON.parse(JSON.stringify(hit)), value), 'a hit gave a wrong value');
    if (spec.name === 'ours')
      assert.equal(new Set(hits.map(([row]) => row.address)).size, hits.length, 'hits share an object');
    return { bytes, valueBytes: Buffer.byteLength(JSON.stringify(value)) };
  };
}
