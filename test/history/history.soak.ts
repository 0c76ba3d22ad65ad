import { performance } from 'node:perf_hooks';
import { FAULTS } from './fault-schedule.js';
import { runHistory } from './run-history.js';
import { ROUNDS } from './soak-rounds.js';

const OPERATIONS = Number(process.env.HISTORY_OPERATIONS ?? 1_000_000);
const FIRST_SEED = Number(process.env.HISTORY_SEED ?? Date.now() % 1_000_000);
const PROGRESS_EVERY = 100_000;
const DAY = 86_400_000;
const TALLIED = [...FAULTS, 'long freeze', 'eviction', 'script flush'];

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
    const totals: Record<string, number> = {};
    const problems: string[] = [];
    let done = 0;
    let nextProgress = PROGRESS_EVERY;

    for (let turn = 0; done < OPERATIONS; turn++) {
      const { name, operations: length, ...options } = ROUNDS[turn % ROUNDS.length];
      const seed = FIRST_SEED + turn;
      const round = `seed ${seed} (${name})`;
      // A round goes on until it has had each of its faults.
      const isDone = (operations: number, counts: Record<string, number>) => {
        if (done + operations >= nextProgress) {
          print(`${done + operations} operations so far`);
          nextProgress += PROGRESS_EVERY;
        }
        const isLongEnough = operations >= Math.min(length, OPERATIONS - done);
        return isLongEnough && options.faults.every((fault) => counts[fault] > 0);
      };
      const { operations, counts, violations, errors } = await runHistory({ ...options, seed, isDone });

      done += operations;
      for (const [what, count] of Object.entries(counts)) totals[what] = (totals[what] ?? 0) + count;
      print(`${round}: ${operations} operations, ${violations.length} violations, ${errors.length} errors`);
      for (const problem of [...violations, ...errors].slice(0, 5)) {
        problems.push(`${round}: ${problem}`);
        print(problems.at(-1));
      }
      const faults = TALLIED.map((fault) => `${fault} ${totals[fault] ?? 0}`).join(', ');
      print(`total: ${done} operations, ${problems.length} violations and errors; ${faults}`);
    }
    print(JSON.stringify(totals));

    expect(problems).toEqual([]);
  },
  DAY,
);
