import { type Fault, LOSSY_FAULTS, NODE_FAULTS } from './fault-schedule.js';
import type { HistoryOptions } from './run-history.js';

export interface Round extends Pick<HistoryOptions, 'workload' | 'traffic' | 'faults' | 'syncLocal'> {
  name: string;
  operations: number;
}

const ON_ONE_SERVER: Fault[] = [...NODE_FAULTS, ...LOSSY_FAULTS];
const ON_A_CLUSTER: Fault[] = [...NODE_FAULTS, 'reshard'];
const READ_MOSTLY = { workload: ['flat'], traffic: 'read-mostly' } as const;

/** A million operations, which a longer soak repeats. The contended rounds cost far more for each operation. */
export const ROUNDS: Round[] = [
  { name: 'full, contended, one server', operations: 30_000, faults: ON_ONE_SERVER },
  { name: 'full, contended, cluster', operations: 10_000, faults: ON_A_CLUSTER },
  { name: 'flat, contended, one server', operations: 40_000, faults: ON_ONE_SERVER, workload: ['flat'] },
  { name: 'flat, read-mostly, cluster', operations: 70_000, faults: ON_A_CLUSTER, ...READ_MOSTLY },
  { name: 'flat, read-mostly, one server', operations: 850_000, faults: ON_ONE_SERVER, ...READ_MOSTLY },
];
