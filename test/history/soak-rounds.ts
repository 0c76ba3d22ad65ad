import { type Fault, LOSSY_FAULTS, NODE_FAULTS } from './fault-schedule.js';
import type { HistoryOptions } from './run-history.js';

export interface Round extends Pick<HistoryOptions, 'workload' | 'traffic' | 'faults' | 'syncLocal'> {
  name: string;
  operations: number;
}

const SETTINGS = {
  full: {},
  flat: { workload: ['flat'] },
  postgres: { workload: ['postgres'] },
  light: { traffic: 'light' },
  contended: { traffic: 'contended' },
  'read-mostly': { traffic: 'read-mostly' },
  'one server': { faults: [...NODE_FAULTS, ...LOSSY_FAULTS] as Fault[] },
  'sound server': { faults: NODE_FAULTS },
  cluster: { faults: [...NODE_FAULTS, 'reshard'] as Fault[] },
  strict: { syncLocal: 'strict' },
} as const;

const round = (operations: number, ...settings: (keyof typeof SETTINGS)[]): Round =>
  Object.assign({ name: settings.join(', '), operations }, ...settings.map((name) => SETTINGS[name]));

/** A million operations, which a longer soak repeats. An operation of the first rounds costs over ten of the last. */
export const ROUNDS = [
  round(4000, 'full', 'contended', 'one server'),
  round(3000, 'full', 'contended', 'one server', 'strict'),
  round(1500, 'full', 'contended', 'cluster'),
  round(500, 'full', 'contended', 'cluster', 'strict'),
  round(2000, 'postgres', 'light', 'sound server', 'strict'),
  round(5000, 'flat', 'contended', 'one server'),
  round(4000, 'flat', 'contended', 'one server', 'strict'),
  round(30_000, 'flat', 'read-mostly', 'cluster'),
  round(10_000, 'flat', 'read-mostly', 'cluster', 'strict'),
  round(40_000, 'flat', 'read-mostly', 'one server', 'strict'),
  round(300_000, 'flat', 'read-mostly', 'one server'),
  round(300_000, 'flat', 'read-mostly', 'one server'),
  round(300_000, 'flat', 'read-mostly', 'one server'),
];
