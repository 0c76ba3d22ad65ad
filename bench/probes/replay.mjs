// Replays a trace through a cached method, and gives the hit rate at each size.
import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';
import { readTrace } from '../traces/read-trace.mjs';

async function hitRate(trace, spec) {
  let loads = 0;
  const cache = await openContender(spec, async () => ++loads);
  for (let at = 0; at < trace.length; at++) {
    await cache.get(trace[at]);
    if (at % 10_000 === 0) await nextTurn();
  }
  const { hits, size } = cache.stats();
  assert.equal(hits, trace.length - loads, 'hits');
  assert.ok(size <= spec.limit, 'the cache outgrew its limit');
  return hits / trace.length;
}

export function setUp(spec) {
  const trace = readTrace(spec.file);
  return async () => {
    const rates = [];
    for (const limit of spec.sizes) rates.push(await hitRate(trace, { ...spec, limit }));
    return rates;
  };
}
