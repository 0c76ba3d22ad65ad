import { clearInterval, setInterval } from 'node:timers';
import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { CacheGraph, isRow } from './cache-graph.js';
import { disturbLink, disturbServer } from './fault-schedule.js';
import { type History, WORKLOAD, type Workload } from './history.js';
import { HistoryNode } from './history-node.js';
import type { CopyOptions } from './library-copy.js';
import { defineLoad } from './load.js';
import { Oracle, TICK } from './oracle.js';
import { Random } from './random.js';
import { Source } from './source.js';
import { Worker } from './worker.js';
import { Writers } from './writer-service.js';

const CLOCK_SKEWS = [0, 3_600_000, -86_400_000, 1500];
const DRIVERS = ['ioredis', 'ioredis5'];
const WORKERS_PER_NODE = 8;
const NOTICES = 'cache:{notices}:0';

export interface HistoryOptions extends Pick<CopyOptions, 'patch' | 'released'> {
  seed: number;
  /** All parts by default. */
  workload?: Workload;
  /** Asked before each operation. The run also ends at its first violation. */
  isDone(operations: number, counts: Record<string, number>): boolean;
}

/** Runs random operations on several nodes under random faults, and checks each read. */
export async function runHistory({ seed, workload = WORKLOAD, isDone, ...copy }: HistoryOptions) {
  const random = new Random(seed);
  const graph = new CacheGraph(random.fork());
  if (workload.includes('flat') || workload.every((part) => part === 'read-back')) graph.addFlatCaches();
  if (workload.includes('nesting')) graph.addNestedCaches();
  if (workload.includes('tracking')) graph.addTrackedCaches();
  const source = new Source(graph);
  const nodes = CLOCK_SKEWS.map((_, index) => new HistoryNode(`node ${index}`, DRIVERS[index % 2]));
  const oracle = new Oracle(source, nodes);
  const counts: Record<string, number> = {};
  const count = (what: string) => void (counts[what] = (counts[what] ?? 0) + 1);
  const history: History = {
    workload,
    graph,
    writers: new Writers(graph, random.fork()),
    source,
    oracle,
    count,
  };
  const load = defineLoad(source, oracle, random.fork(), count);
  let operations = 0;

  async function work(worker: Worker) {
    while (oracle.violations.length === 0 && !isDone(operations, counts)) {
      operations++;
      await worker.operate();
    }
  }

  async function workUnderFaults() {
    const calm = new AbortController();
    const faults = nodes.map((node, index) =>
      disturbLink(node, index, oracle, random.fork(), calm.signal, count),
    );
    faults.push(disturbServer(redis.client, random.fork(), calm.signal));
    const workers = nodes.flatMap((node) =>
      Array.from({ length: WORKERS_PER_NODE }, () => new Worker(node, history, random.fork())),
    );
    await Promise.all(workers.map(work)).finally(() => (calm.abort(), Promise.all(faults)));
  }

  /** Nothing is retried here: once the writes are replayed and their broadcasts heard, the first read must agree. */
  async function checkAgreement() {
    const remote = graph.caches.find(({ type }) => type === 'REMOTE');
    await eventually(async () => {
      const links = nodes.map((node) => node.watchLink());
      for (const node of nodes) await node.manager.getCache(remote.name).get(0);
      const now = oracle.now;
      await eventually(() => expect(nodes.every((node) => oracle.hasHeard(node, now + 1))).toBe(true), 1000);
      expect(links.every((wasLinked) => wasLinked())).toBe(true);
    }, 15_000);
    for (const node of nodes) {
      for (const entry of graph.entries) {
        const value = await node.services.get(entry.cache).find(entry.key, { id: 0 });
        if (!source.isCurrent(value)) oracle.report(node, entry, value, 'no agreement');
      }
    }
  }

  const redis = await startRedis();
  const ticker = setInterval(() => void redis.client.publish(NOTICES, oracle.tick()).catch(() => {}), TICK);
  try {
    for (const [index, node] of nodes.entries()) {
      await node.start(redis.port, { ...copy, skew: CLOCK_SKEWS[index] }, history, load);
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
    clearInterval(ticker);
    await Promise.all(nodes.map((node) => node.stop()));
    await redis.stop();
  }
}
