import fc from 'fast-check';
import { createApp } from '../support/app.js';
import { range } from './local-cache.js';

const KEYS = 60;
/** What encoding adds to a string, at most. */
const OVERHEAD = 16;

const operation = fc.record({
  kind: fc.oneof(
    { arbitrary: fc.constantFrom('load', 'load', 'load', 'put', 'get', 'remove'), weight: 300 },
    fc.constant('clear'),
  ),
  key: fc.oneof(fc.nat(8), fc.nat(KEYS - 1)),
  length: fc.oneof(fc.nat(30), fc.nat(400)),
});

/** Generating operations costs more than running them, so scenarios draw on one pool. */
const POOL = fc.sample(operation, { seed: 10, numRuns: 4000 });
const STEPS = 800;

const scenario = fc.record({
  localLimit: fc.integer({ min: 1, max: 30 }),
  localMaxBytes: fc.option(fc.integer({ min: 100, max: 3000 }), { nil: undefined }),
  operations: fc.nat(POOL.length - STEPS).map((from) => POOL.slice(from, from + STEPS)),
});

/** Applies one operation to the cache and to `model`, which never evicts. Gives what a read saw. */
async function apply(cache, model, { kind, key }, value) {
  if (kind === 'get') return cache.get(key);
  if (kind === 'load') return cache.computeIfAbsent(key, () => (model.set(key, value), value));
  if (kind === 'put') model.set(key, value);
  else if (kind === 'remove') model.delete(key);
  else model.clear();
  await (kind === 'put' ? cache.put(key, value) : cache[kind](key));
}

it.each(['AUTO', 'LRU', 'FIFO', 'WEAK', 'SOFT'])(
  '%s stays within its bounds and serves only current values, whatever the operations',
  async (eviction: any) => {
    const property = fc.asyncProperty(scenario, async ({ operations, ...bounds }) => {
      const { localLimit, localMaxBytes = Infinity } = bounds;
      // `stats()` reports on every cache of an app, and is called at each step.
      const { manager } = await createApp();
      const cache = manager.getOrCreateCache<number, string>({ name: 'model', eviction, ...bounds });
      const size = () => manager.stats().at(-1).size;
      const model = new Map();
      const faults = [];
      for (const [step, { kind, key, length }] of operations.entries()) {
        const value = `${step}`.padEnd(length);
        const seen = await apply(cache, model, { kind, key }, value);
        if (seen !== undefined && seen !== model.get(key)) faults.push(`${step}: an old value`);
        if (size() > localLimit) faults.push(`${step}: too many entries`);
        const fits = kind === 'put' && value.length + OVERHEAD <= localMaxBytes;
        if (fits && (await cache.get(key)) !== value) faults.push(`${step}: the new entry is missing`);
        if (step % 100 < 99) continue;
        const held = [...(await cache.getAll(range(KEYS))).values()];
        if (held.length !== size()) faults.push(`${step}: a wrong size`);
        if (held.join('').length > localMaxBytes) faults.push(`${step}: too many bytes`);
      }
      expect(faults).toEqual([]);
    });
    await fc.assert(property, { seed: 11, numRuns: eviction === 'AUTO' ? 16 : 4, endOnFailure: true });
  },
);
