import { performance } from 'node:perf_hooks';
import { eventually } from '../support/wait.js';
import { CacheGraph, isRow } from './cache-graph.js';
import { ClusterServers } from './cluster-servers.js';
import { Database } from './database.js';
import { type Fault, type FaultPlan, FaultSchedule, LINK_FAULTS, LOSSY_FAULTS } from './fault-schedule.js';
import { FLAT_WRITE_KINDS } from './flat-writes.js';
import {
  type FlatWrite,
  type History,
  type SyncLocal,
  TRAFFIC,
  type Traffic,
  WORKLOAD,
  type Workload,
} from './history.js';
import { HistoryNode } from './history-node.js';
import type { CopyOptions } from './library-copy.js';
import { defineLoad } from './load.js';
import { Oracle } from './oracle.js';
import { Random } from './random.js';
import type { Servers } from './servers.js';
import { SingleServer } from './single-server.js';
import { Source } from './source.js';
import { startTicker } from './ticker.js';
import { Worker } from './worker.js';
import { Writers } from './writer-service.js';

const CLOCK_SKEWS = [0, 3_600_000, -86_400_000, 1500];
const DRIVERS = ['ioredis', 'ioredis5'];
const READS_ON_THAWING = 16;

export interface HistoryOptions extends Pick<CopyOptions, 'patch' | 'released'>, Omit<FaultPlan, 'faults'> {
  seed: number;
  /** All parts by default. */
  workload?: Workload;
  /** All kinds by default. */
  flatWrites?: readonly FlatWrite[];
  /** By default `contended`. */
  traffic?: Traffic;
  /** By default those of links. With `reshard`, Redis is a cluster. Every run also has evictions. */
  faults?: readonly Fault[];
  /** By default `true`. */
  syncLocal?: SyncLocal;
  /** The setting whose promise the reads are held to. By default the one that the caches have. */
  judgedAs?: SyncLocal;
  /** Asked before each operation. */
  isDone(operations: number, counts: Record<string, number>): boolean;
  /** Whether a violation ends the run. By default any does. */
  endsAt?(violation: string): boolean;
}

/** Runs random operations on several nodes under random faults, and checks each read. */
export async function runHistory({ faults = LINK_FAULTS, ...options }: HistoryOptions) {
  if (options.workload?.includes('postgres') && options.workload.length > 1)
    throw new Error("The workload postgres can't be mixed with another");
  const isCluster = faults.includes('reshard');
  if (isCluster && LOSSY_FAULTS.some((fault) => faults.includes(fault)))
    throw new Error(`A run with reshard can't have ${LOSSY_FAULTS.join(' or ')}, which need a single server`);
  const servers = await (isCluster ? ClusterServers : SingleServer).start();
  return runOn(servers, { ...options, faults }).finally(() => servers.stop());
}

async function runOn(servers: Servers, options: HistoryOptions) {
  const {
    seed,
    workload = WORKLOAD,
    traffic = 'contended',
    flatWrites = FLAT_WRITE_KINDS,
    faults,
    sparesOneNode,
    beginsLong,
    syncLocal = true,
    judgedAs = syncLocal,
    isDone,
    endsAt = () => true,
    ...copy
  } = options;
  const random = new Random(seed);
  const graph = new CacheGraph(random.fork());
  if (workload.includes('flat') || workload.every((part) => part === 'read-back')) graph.addFlatCaches();
  if (workload.includes('nesting')) graph.addNestedCaches();
  if (workload.includes('tracking')) graph.addTrackedCaches();
  if (workload.includes('postgres')) graph.addDatabaseCaches();
  const source = new Source(graph);
  const nodes = CLOCK_SKEWS.map((_, index) => new HistoryNode(`node ${index}`, DRIVERS[index % 2]));
  const counts: Record<string, number> = {};
  const count = (what: string) => void (counts[what] = (counts[what] ?? 0) + 1);
  const oracle = new Oracle(source, nodes, servers.masters.length, judgedAs, count);
  const history: History = {
    workload,
    flatWrites,
    traffic,
    syncLocal,
    graph,
    writers: new Writers(graph, random.fork()),
    source,
    oracle,
    count,
  };
  const load = defineLoad(source, oracle, random.fork(), count);
  let operations = 0;
  let isOver = false;

  async function work(worker: Worker) {
    while (!isOver && !oracle.violations.some(endsAt) && !isDone(operations, counts)) {
      operations++;
      await worker.operate();
    }
  }

  function serveOnThawing(node: HistoryNode) {
    const worker = new Worker(node, history, random.fork());
    operations += READS_ON_THAWING;
    return Promise.all(Array.from({ length: READS_ON_THAWING }, () => worker.read()));
  }

  async function workUnderFaults() {
    const schedule = new FaultSchedule(
      { faults, sparesOneNode, beginsLong },
      nodes,
      servers,
      history,
      serveOnThawing,
    );
    const disturbing = schedule.start(random.fork());
    const workers = nodes.flatMap((node) =>
      Array.from({ length: TRAFFIC[traffic].workers }, () => new Worker(node, history, random.fork())),
    );
    const working = workers.map(work);
    // The first worker to end also ends the faults, which lets those of a frozen node end.
    await Promise.race([...working, disturbing]).finally(() => ((isOver = true), schedule.stop()));
    await Promise.all([...working, disturbing]);
  }

  async function untilFeedsCatchUp() {
    const since = performance.now();
    const hasCaughtUp = ({ health: { feed } }: HistoryNode) =>
      feed.status === 'up' && feed.lag + 1 < performance.now() - since;
    await eventually(() => expect(nodes.every(hasCaughtUp)).toBe(true), 60_000);
  }

  /** Nothing is retried here: once the writes are replayed and their broadcasts heard, the first read must agree. */
  async function checkAgreement() {
    if (database) await untilFeedsCatchUp();
    const remote = graph.caches.find(({ type }) => type === 'REMOTE');
    await eventually(async () => {
      const links = nodes.map((node) => node.watchLink());
      for (const node of nodes) await node.manager.getCache(remote.name).get(0);
      const now = oracle.now;
      await eventually(() => expect(nodes.every((node) => oracle.hasHeard(node, now + 1))).toBe(true));
      expect(links.every((wasLinked) => wasLinked())).toBe(true);
    }, 60_000);
    for (const node of nodes) {
      for (const entry of graph.entries) {
        const value = await node.services.get(entry.cache).find(entry.key, { id: 0 });
        if (!source.isCurrent(value)) oracle.report(node, entry, value, 'no agreement');
      }
    }
  }

  const database = workload.includes('postgres') && (await Database.start(graph.entries.filter(isRow)));
  const stopTicker = startTicker(oracle, servers);
  try {
    for (const [index, node] of nodes.entries()) {
      if (database) node.database = await database.connect();
      await node.start(await servers.openRoute(), { ...copy, skew: CLOCK_SKEWS[index] }, history, load);
      node.onMessage = (message) => oracle.heard(node, message);
    }
    await workUnderFaults();
    if (oracle.violations.length === 0) await checkAgreement();
    const stats = nodes.flatMap((node) => node.manager.stats());
    for (const field of ['localHits', 'remoteHits'])
      counts[field] = stats.reduce((sum, row) => sum + row[field], 0);
    for (const { name, type, isTracked, entries } of graph.caches) {
      if (!isTracked || isRow(entries[0])) continue;
      for (const row of stats.filter((each) => each.name === name))
        counts[`tracked ${type} hits`] =
          (counts[`tracked ${type} hits`] ?? 0) + row.localHits + row.remoteHits;
    }
    counts.breakerChanges = nodes.reduce((sum, node) => sum + node.breakerChanges, 0);
    return {
      operations,
      counts,
      violations: oracle.violations,
      errors: nodes.flatMap((node) => node.errors),
    };
  } finally {
    stopTicker();
    await Promise.all(nodes.map((node) => node.stop())).finally(() => database && database.stop());
  }
}
