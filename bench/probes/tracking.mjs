// Times one kind of call in the app of contenders/pages.mjs, and proves after each sample what the calls did.
import assert from 'node:assert/strict';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { DEPENDENCIES, openPages, PAGES } from '../contenders/pages.mjs';
import { keyOf, valueOf } from '../harness/workload.mjs';

const KEYS = Array.from({ length: PAGES }, (_, id) => keyOf(id));
/** A prime, so that keys are not visited in the order in which they lie in memory. */
const STRIDE = 7919;
const keyAt = (index) => KEYS[((index % PAGES) * STRIDE) % PAGES];

/** Each gives `call(index)`, and perhaps the `cache` whose `counter` must grow by one for each call. */
const WORK = {
  async hit({ pages, manager }, { method, tracks, copies }) {
    for (const key of KEYS) await Promise.all([pages.page(key), tracks && pages.tracked(key)]);
    const [first, second] = [await pages[method](KEYS[0]), await pages[method](KEYS[0])];
    assert.deepEqual(first, valueOf(0, 1), 'a hit gave a wrong value');
    assert.equal(first.address !== second.address, copies, 'whether hits are copies');
    const { dependencies } = await manager.getCache(method).inspect(KEYS[0]);
    assert.equal(dependencies.length, method === 'tracked' ? DEPENDENCIES : 0, 'dependencies');
    return { call: (index) => pages[method](keyAt(index)), cache: method, counter: 'localHits' };
  },

  async await({ pages }, { during, after = [] }) {
    for (const method of after) await pages[method](1);
    // Never settled, so the call stays open for as long as the process lives.
    if (during) void pages[during](2, new Promise(() => {}));
    await nextTurn();
    const map = new Map(KEYS.map((key) => [key, key]));
    return { call: async (index) => map.get(keyAt(index)) };
  },

  miss: ({ pages }, { method }) => ({
    call: (index) => pages[method](index),
    cache: method,
    counter: 'misses',
  }),

  async write({ pages, manager }) {
    await pages.part(1);
    await pages.write(1);
    assert.equal(await manager.getCache('part').get(1), undefined, 'the write removed nothing');
    return { call: (index) => pages.write(index % PAGES) };
  },
};

export async function setUp(spec) {
  const app = await openPages(spec);
  const { call, cache, counter } = await WORK[spec.work](app, spec);
  const counted = () => cache && app.stats(cache)[counter];
  let [next, count, timedMs] = [0, 100, 0];

  async function sample() {
    const before = counted();
    const start = performance.now();
    for (const end = next + count; next < end; next++) await call(next);
    const elapsed = performance.now() - start;
    if (cache) assert.equal(counted() - before, count, counter);
    const ns = (elapsed * 1e6) / count;
    timedMs += elapsed;
    count = Math.max(100, Math.min(count * 8, Math.round((spec.sampleMs * 1e6) / ns)));
    return { ns };
  }

  globalThis.gc();
  do await sample();
  while (next < spec.warmUpCalls || timedMs < 3 * spec.sampleMs);
  return sample;
}
