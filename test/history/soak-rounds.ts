import { type Fault, LOSSY_FAULTS, NODE_FAULTS } from './fault-schedule.js';
import type { HistoryOptions } from './run-history.js';

export interface Round extends Pick<HistoryOptions, 'workload' | 'traffic' | 'faults' | 'syncLocal'> {
  name: string;
  operations: number;
}

const SETTINGS = {
  full: {},
  flat: { workload: ['flat'] },
  contended: { traffic: 'contended' },
  'read-mostly': { traffic: 'read-mostly' },
  'one server': { faults: [...NODE_FAULTS, ...LOSSY_FAULTS] as Fault[] },
  cluster: { faults: [...NODE_FAULTS, 'reshard'] as Fault[] },
  strict: { syncLocal: 'strict' },
} as const;

const round = (operations: number, ...settings: (keyof typeof SETTINGS)[]): Round =>
  Object.assign({ name: settings.join(', '), operations }, ...settings.map((name) => SETTINGS[name]));

/** A million operations, which a longer soak repeats. An operation of the first rounds costs over ten of the last. */
export const ROUNDS = [
  round(8000, 'full', 'contended', 'one server'),
  round(8000, 'full', 'contended', 'one server', 'strict'),
  round(4000, 'full', 'contended', 'cluster'),
  round(3000, 'full', 'contended', 'cluster', 'strict'),
  round(17_000, 'full', 'read-mostly', 'one server', 'strict'),
  round(30_000, 'flat', 'contended', 'one server'),
  round(10_000, 'flat', 'contended', 'one server', 'strict'),
  round(50_000, 'flat', 'read-mostly', 'cluster'),
  round(20_000, 'flat', 'read-mostly', 'cluster', 'strict'),
  round(100_000, 'flat', 'read-mostly', 'one server', 'strict'),
  round(750_000, 'flat', 'read-mostly', 'one server'),
];
