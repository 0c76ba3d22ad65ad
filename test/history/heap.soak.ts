import { performance } from 'node:perf_hooks';
import { runHistory } from './run-history.js';

const OPERATIONS = Number(process.env.HISTORY_OPERATIONS ?? 1_000_000);
const SAMPLES = 20;
const MIB = 2 ** 20;
/** Over the half million operations between the two medians, this is a leak of about eight bytes each. */
const ALLOWED_GROWTH = 4 * MIB;

const seed = Number(process.env.HISTORY_SEED ?? Date.now() % 1_000_000);
const print = (line: string) => process.stdout.write(`${line}\n`);
const median = (values: number[]) => [...values].sort((a, b) => a - b)[values.length >> 1];

it(`keeps every guarantee and a flat heap over ${OPERATIONS} operations, with seed ${seed}`, async () => {
  const startedAt = performance.now();
  const heap: number[] = [];
  function isDone(operations: number) {
    if (operations >= ((heap.length + 1) * OPERATIONS) / SAMPLES) {
      globalThis.gc();
      heap.push(process.memoryUsage().heapUsed);
      const seconds = Math.round((performance.now() - startedAt) / 1000);
      print(`${operations} operations, ${seconds} s, heap ${(heap.at(-1) / MIB).toFixed(1)} MiB`);
    }
    return operations >= OPERATIONS;
  }

  const { violations, errors, counts } = await runHistory({ seed, isDone });
  print(JSON.stringify(counts));

  expect(violations).toEqual([]);
  expect(errors).toEqual([]);
  // The first quarter is warm-up.
  expect(median(heap.slice(15)) - median(heap.slice(5, 10))).toBeLessThan(ALLOWED_GROWTH);
}, 7_200_000);
