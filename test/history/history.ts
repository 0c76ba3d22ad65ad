import type { CacheGraph } from './cache-graph.js';
import type { Oracle } from './oracle.js';
import type { Source } from './source.js';
import type { Writers } from './writer-service.js';

/**
 * The parts of a workload:
 *
 * - `flat`: every kind of write, on caches that call no other;
 * - `read-back`: writers that read through cached methods after their change;
 * - `nesting`: caches whose loads call other caches, and writers that name them all;
 * - `tracking`: such caches with `track`, and writers that name only the rows.
 */
export const WORKLOAD = ['flat', 'read-back', 'nesting', 'tracking'] as const;

export type Workload = readonly (typeof WORKLOAD)[number][];

/** What the workers of one run share. */
export interface History {
  workload: Workload;
  graph: CacheGraph;
  writers: Writers;
  source: Source;
  oracle: Oracle;
  count(what: string): void;
}
