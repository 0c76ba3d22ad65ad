// Times calls that all hit or all miss, and proves after each sample that they did.
import assert from 'node:assert/strict';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';
import { connectAdmin } from '../harness/redis-admin.mjs';
import { idOf, keyOf, valueOf } from '../harness/workload.mjs';

/** A prime: stepping by it visits every key, and not in the order in which they lie in memory. */
const STRIDE = 7919;
const SPARE_VALUES = 16;
/** Heartbeats and the renewals of a lease read keys too, which shows in a sample of few calls. */
const BACKGROUND_READS = 20;

/** Makes `count` calls from `callers` loops, and gives the milliseconds. */
async function drive(get, nextKey, count, callers) {
  let left = count;
  async function caller() {
    while (left-- > 0) await get(nextKey());
  }
  const start = performance.now();
  await Promise.all(Array.from({ length: callers }, caller));
  return performance.now() - start;
}

/** The data behind the cache. Misses get ready-made values, so that building them is not timed. */
function createSource({ misses, rows, batch }) {
  const spares = misses && Array.from({ length: SPARE_VALUES }, (_, id) => valueOf(id, rows));
  const one = (key) => (misses ? spares[idOf(key) % SPARE_VALUES] : valueOf(idOf(key), rows));
  const source = {
    loads: 0,
    expected: batch ? (keys) => keys.map((key) => ({ ...one(key), id: key })) : one,
    async load(key) {
      source.loads++;
      return source.expected(key);
    },
  };
  return source;
}

/**
 * Gives the function that says what to ask for next: a new key each time, or the hot keys in a cycle. All callers
 * draw from the one cycle, so calls that are under way together have different keys, and none can share a read.
 */
function keySequence({ misses, keys, batch, numericKeys }) {
  let id = 0;
  const newKey = numericKeys ? () => id++ : () => keyOf(id++);
  const fresh = batch ? () => Array.from({ length: batch }, newKey) : newKey;
  if (misses) return fresh;
  const hot = Array.from({ length: keys }, fresh);
  const step = STRIDE % keys;
  let at = 0;
  return () => {
    at += step;
    if (at >= keys) at -= keys;
    return hot[at];
  };
}

async function checkValues({ tier, copies, rows, batch, misses }, cache, source, key) {
  await cache.get(key);
  const [first, second] = [await cache.get(key), await cache.get(key)];
  // As JSON, since type-cacheable turns strings that look like dates into dates.
  assert.deepEqual(JSON.parse(JSON.stringify(first)), source.expected(key), 'a hit gave a wrong value');
  if (tier === 'remote' || misses || rows === 0 || batch) return;
  const nested = (value) => (rows === 1 ? value : value[0]).address;
  assert.equal(nested(first) !== nested(second), copies, copies ? 'hits share an object' : 'hits are copies');
}

export async function setUp(options) {
  const spec = { keys: 1000, callers: 1, copies: false, ...options };
  const { tier, misses, keys, callers, sampleMs, limit } = spec;
  const items = spec.batch ?? 1;
  const source = createSource(spec);
  const cache = await openContender(spec, source.load);
  const admin = spec.redisUrl && connectAdmin(spec.redisUrl);
  const nextKey = keySequence(spec);
  const run = (count) => drive(cache.get, nextKey, count, callers);

  const observe = async () => ({
    loads: source.loads,
    stats: cache.stats?.(),
    stored: admin && (await admin.keyCount()),
    redis: admin && (await admin.info()),
  });

  function checkOutcome(count, before, after) {
    const grew = (part, field) => after[part][field] - before[part][field];
    assert.equal(after.loads - before.loads, misses ? count : 0, 'calls that reached the source');
    if (after.stats) {
      const counter = misses ? 'misses' : tier === 'remote' ? 'remoteHits' : 'localHits';
      assert.equal(grew('stats', counter), count * items, counter);
      if (misses && tier === 'local') assert.ok(after.stats.size <= limit, 'the cache outgrew its limit');
      if (misses && tier === 'local') assert.ok(grew('stats', 'evictions') >= count, 'misses did not evict');
    }
    if (!admin) return {};
    if (misses) assert.ok(after.stored - before.stored >= count * items, 'some misses were not stored');
    else {
      // A caller that is a whole cycle late may share a read.
      const [reads, asked] = [grew('redis', 'keyspace_hits'), count * items];
      const isExpected = tier === 'remote' ? reads > 0.9 * asked : reads < 0.1 * asked + BACKGROUND_READS;
      assert.ok(isExpected, `Redis answered ${reads} reads for ${asked} keys`);
    }
    // The two commands of `observe` are not the contender's.
    return { roundTrips: (grew('redis', 'total_writes_processed') - 2) / count };
  }

  /** A strict cache serves local copies only under a lease, which may have run out while the others took turns. */
  async function untilLeased() {
    for (let tries = 0; tries < 200; tries++) {
      const before = cache.stats().localHits;
      await run(keys);
      if (cache.stats().localHits - before === keys) return;
      await sleep(10);
    }
    assert.fail('the strict cache serves no local copies');
  }

  let count = callers;
  let timedMs = 0;
  async function sample() {
    if (misses && admin) {
      await admin.empty();
      await run(callers);
    }
    if (spec.isStrict) await untilLeased();
    const before = await observe();
    const elapsed = await run(count);
    timedMs += elapsed;
    const ns = (elapsed * 1e6) / count;
    const result = { ns, ...checkOutcome(count, before, await observe()) };
    count = Math.max(callers, Math.min(count * 8, Math.round((sampleMs * 1e6) / ns)));
    return result;
  }

  // In slices, so that timers and heartbeats get their turn as they would in a server.
  for (let left = misses ? (limit ?? 0) : keys; left > 0; left -= 1000) {
    await drive(cache.get, nextKey, Math.min(left, 1000), Math.min(keys, 16));
    await nextTurn();
  }
  // An entry's first hit may decode it, which is no cost of the later ones.
  if (spec.copies && !misses && tier !== 'remote') await run(keys);
  if (spec.isStrict) await untilLeased();
  await checkValues(spec, cache, source, nextKey());
  // The garbage of filling goes first, since a full collection can discard optimized code.
  globalThis.gc();
  // Warms the compiler up, and finds how many calls fill a sample.
  for (let taken = 0; taken < 3 || timedMs < 2 * sampleMs; taken++) await sample();
  return sample;
}
