import { performance } from 'node:perf_hooks';
import { runHistory } from './run-history.js';
import { SoakLog } from './soak-log.js';
import { ROUNDS } from './soak-rounds.js';

const OPERATIONS = Number(process.env.HISTORY_OPERATIONS ?? 1_000_000);
const FIRST_SEED = Number(process.env.HISTORY_SEED ?? Date.now() % 1_000_000);
const DAY = 86_400_000;

if (!(OPERATIONS > 0) || !Number.isInteger(FIRST_SEED))
  throw new Error('HISTORY_OPERATIONS must be a positive number, and HISTORY_SEED an integer');

const startedAt = performance.now();

function print(line: string) {
  globalThis.gc();
  const { user, system } = process.cpuUsage();
  const [seconds, cpu] = [(performance.now() - startedAt) / 1000, (user + system) / 1e6].map(Math.round);
  const heap = Math.round(process.memoryUsage().heapUsed / 2 ** 20);
  process.stdout.write(`[${seconds} s, CPU ${cpu} s, heap ${heap} MiB] ${line}\n`);
}

it(
  `keeps every guarantee over ${OPERATIONS} operations under every fault, from seed ${FIRST_SEED}`,
  async () => {
    const log = new SoakLog(process.env.HISTORY_LOG);

    while (log.operations < OPERATIONS) {
      const turn = log.rounds.length;
      const { name, operations: length, ...options } = ROUNDS[turn % ROUNDS.length];
      const seed = FIRST_SEED + turn;
      const wanted = Math.min(length, OPERATIONS - log.operations);
      // A round goes on until it has had each of its faults.
      const isDone = (operations: number, counts: Record<string, number>) =>
        operations >= wanted && options.faults.every((fault) => counts[fault] > 0);
      const began = performance.now();
      const { operations, counts, violations, errors } = await runHistory({ ...options, seed, isDone });

      const seconds = Math.round((performance.now() - began) / 1000);
      const problems = [...violations, ...errors].slice(0, 5);
      log.add({ seed, name, operations, seconds, problems, counts });
      print(`seed ${seed} (${name}): ${operations} operations, ${log.operations} in all`);
      problems.forEach(print);
    }
    print(JSON.stringify(log.counts));

    expect(log.problems).toEqual([]);
  },
  DAY,
);
