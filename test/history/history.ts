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
 *
 * `postgres` is a workload of its own: rows in PostgreSQL, `CachePostgresModule`, and commits through `pg`.
 */
export const WORKLOAD = ['flat', 'read-back', 'nesting', 'tracking'] as const;

export type Workload = readonly ((typeof WORKLOAD)[number] | 'postgres')[];

/** The writes of the `flat` part, each with its weight. */
export const FLAT_WRITES = { update: 7, put: 4, invalidate: 6, tag: 1, clear: 1 };

export type FlatWrite = keyof typeof FLAT_WRITES;

/** How many callers each node has, and how many of each hundred operations write, in flat and in other caches. */
export const TRAFFIC = {
  // A write in the nested caches drops several entries, and a stale copy must live long enough to be read.
  contended: { workers: 8, flatWrites: 20, nestedWrites: 8 },
  // Few callers keep each turn of the event loop short, so that a node's fault is what delays it.
  light: { workers: 3, flatWrites: 10, nestedWrites: 8 },
  'read-mostly': { workers: 32, flatWrites: 2, nestedWrites: 1 },
};

export type Traffic = keyof typeof TRAFFIC;

/** The `syncLocal` of the caches that broadcast their writes. */
export type SyncLocal = true | 'strict';

/** What the workers of one run share. */
export interface History {
  workload: Workload;
  flatWrites: readonly FlatWrite[];
  traffic: Traffic;
  syncLocal: SyncLocal;
  graph: CacheGraph;
  writers: Writers;
  source: Source;
  oracle: Oracle;
  count(what: string): void;
}
