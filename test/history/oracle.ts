import { type CacheSpec, type Entry, isRow } from './cache-graph.js';
import type { SyncLocal } from './history.js';
import { type HistoryNode, OUTAGE_EXPIRE, REMOTE_TIMEOUT } from './history-node.js';
import { NodeRecord } from './node-record.js';
import type { Operation, Source, SourceTransaction, Value } from './source.js';
import { latest, NONE, type Versions } from './versions.js';

/*
 * Each guarantee gives a read a floor: the oldest version of its row that it may return. Floors are taken when
 * the read starts, and raised by these events:
 *
 * - a write resolves: for its own node (G1);
 * - Redis acknowledges it, which is when it resolves with the breaker closed throughout: for REMOTE (G2, G3);
 * - a node hears a marker that was published after that through each master, and so the write's broadcast: for
 *   its local tier (G2, G3). With `syncLocal: 'strict'`, the acknowledgement is enough (G12);
 * - two seconds pass, or `outageExpire` on a node that knows that it is deaf: for every local tier (G4);
 * - a node thaws after more than two seconds: for what it serves before it has read its sockets (G4);
 * - a write that Redis missed counts as acknowledged once its node has read from Redis again, or has had a sound
 *   link for three seconds (G6);
 * - a writing method changes the source: for what it reads back.
 *
 * A value that is built from others has the floors of its own cache, for every row in it, whether the writer
 * names that cache or it has `track` (G10). Only an outage loosens
 * them. Each level may then keep a copy of the one below for `outageExpire`, so these times add up, and a REMOTE
 * value that a node loads while it can't reach Redis is only as new as that node's local copies.
 *
 * No floor is lowered when a slot moves, or when Redis loses writes that it has acknowledged.
 *
 * Time is counted in timer ticks, which a busy machine slows at least as much as the library's own timers.
 */

export const TICK = 25;
const ticks = (ms: number) => Math.ceil(ms / TICK);
/** After a longer pause, a process serves no local copy until it has caught up. */
export const LONG_PAUSE = 2000;
const NOTICE_LIMIT = ticks(2000);
const REPLAY_LIMIT = ticks(3000);
/** A refresh is no operation, and may take this long from reading the source to keeping its copy. */
const REFRESH_SPAN = ticks(3 * REMOTE_TIMEOUT);
const MEMORY = ticks(15_000);

/** Checks a value that a read got. Undefined is a miss. */
export type Judge = (entry: Entry, value: Value | undefined, operation: Operation) => void;

/** Gives each guarantee's floors for a row that was read through these caches, the outermost first. */
type FloorsOf = (path: readonly CacheSpec[]) => Record<string, Versions>;

interface Moment {
  acknowledged: Versions;
  nodes: Map<HistoryNode, { resolved: Versions; oldestStart: number }>;
}

/** Knows what each read may return, and collects the reads that return something else. */
export class Oracle {
  readonly violations: string[] = [];
  now = 0;
  acknowledgedWrites = 0;
  private acknowledged = NONE;
  private replayed = NONE;
  private readonly records = new Map<HistoryNode, NodeRecord>();
  private readonly past = new Map<number, Moment>();
  private lastOperation = 0;
  /** Each with the judge of its reads. */
  private readonly openTransactions = new Map<number, Judge>();
  /** A direct put wins by arriving last, so it counts as new as any write that came before it resolved. */
  private readonly puts = new Map<number, { standing: number; at: number }>();

  constructor(
    private readonly source: Source,
    nodes: HistoryNode[],
    masters: number,
    private readonly syncLocal: SyncLocal,
    private readonly count: (what: string) => void,
  ) {
    for (const node of nodes) this.records.set(node, new NodeRecord(masters));
  }

  tick() {
    const now = ++this.now;
    const nodes: Moment['nodes'] = new Map();
    for (const [node, { resolved, running, soundSince, heldUp }] of this.records) {
      const oldestStart = Math.min(now <= heldUp.until ? heldUp.from : now, ...running.values());
      nodes.set(node, { resolved, oldestStart });
      const then = now - REPLAY_LIMIT;
      if (soundSince < then) this.replayed = latest(this.replayed, this.at(then, node).resolved);
    }
    this.past.set(now, { acknowledged: latest(this.acknowledged, this.replayed), nodes });
    this.source.forgetBefore(this.acknowledgedAt(now - MEMORY));
    this.past.delete(now - MEMORY);
    for (const [operation, { at }] of this.puts) if (at < now - MEMORY) this.puts.delete(operation);
  }

  markerFor(master: number) {
    return `marker ${master} ${this.now}`;
  }

  heard(node: HistoryNode, message: string) {
    if (!message.startsWith('marker ') || node.health.status !== 'up') return;
    const record = this.records.get(node);
    const [, master, marker] = message.split(' ').map(Number);
    record.markers[master] = marker;
    record.heard = latest(record.heard, this.acknowledgedAt(Math.min(...record.markers)));
  }

  hasHeard(node: HistoryNode, marker: number) {
    return Math.min(...this.records.get(node).markers) >= marker;
  }

  /** Returns what to call when this fault is mended. */
  linkBroke(node: HistoryNode) {
    const record = this.records.get(node);
    record.linkFaults++;
    record.beforeFault = this.acknowledged;
    record.soundSince = Infinity;
    return () => void (--record.linkFaults === 0 && (record.soundSince = this.now));
  }

  /** Returns what to call when it has thawed. */
  nodeFroze(node: HistoryNode) {
    const heldUp = (this.records.get(node).heldUp = { from: this.now - REFRESH_SPAN, until: Infinity });
    return () => void (heldUp.until = this.now + REFRESH_SPAN);
  }

  /** Runs an operation. A later one gets a higher id. */
  async during<T>(node: HistoryNode, work: (id: number) => Promise<T>) {
    const { running } = this.records.get(node);
    const id = ++this.lastOperation;
    running.set(id, this.now);
    const result = await work(id);
    running.delete(id);
    return result;
  }

  isRunning(operation: number) {
    return [...this.records.values()].some(({ running }) => running.has(operation));
  }

  /** A transaction has one judge for all its reads, as it has one snapshot. */
  transactionBegan({ id }: SourceTransaction, judge: Judge) {
    this.openTransactions.set(id, judge);
  }

  transactionEnded({ id }: SourceTransaction) {
    this.openTransactions.delete(id);
  }

  putCountsAs(operation: number, standing: number) {
    this.puts.set(operation, { standing, at: this.now });
  }

  /** Returns what to call, with the versions that it committed, when the write resolves. */
  beginWrite(node: HistoryNode) {
    const record = this.records.get(node);
    const wasLinked = node.watchLink();
    return (versions: Versions) => {
      record.resolved = latest(record.resolved, versions);
      if (!wasLinked()) return;
      this.acknowledged = latest(this.acknowledged, versions);
      this.acknowledgedWrites++;
    };
  }

  beginRead(node: HistoryNode): Judge {
    const { resolved } = this.records.get(node);
    const wasLinked = node.watchLink();
    const judge = this.judgeFromNow(node, NONE);
    return (entry, value, operation) => {
      if (entry.cache.type === 'REMOTE' && wasLinked() && !operation.transaction)
        this.replayed = latest(this.replayed, resolved);
      judge(entry, value, operation);
    };
  }

  /** For a read inside a writing method, which has committed `own`. It may skip Redis, so it proves no replay. */
  beginReadBack(node: HistoryNode, own = NONE): Judge {
    const judge = this.judgeFromNow(node, own);
    return (entry, value, operation) =>
      (this.openTransactions.get(operation.transaction?.id) ?? judge)(entry, value, operation);
  }

  report(node: HistoryNode, { cache }: Entry, value: Value, breach: string) {
    const read = `${node.name}${node.fault ? ` under ${node.fault}` : ''} read ${JSON.stringify(value)} from ${cache.name}`;
    this.violations.push(
      `${breach}: at tick ${this.now}, ${read}, with health ${JSON.stringify(node.health)}`,
    );
  }

  private judgeFromNow(node: HistoryNode, own: Versions): Judge {
    const { resolved, heard, running, beforeFault } = this.records.get(node);
    const { fault } = node;
    const { acknowledged, replayed, now, lastOperation } = this;
    const knowsItIsDeaf = node.health.reason?.includes('broadcasts');
    const joinable = [...running.keys()];
    const wasLinked = node.watchLink();
    const isThawing = () => node.freezer.justFrozenFor > LONG_PAUSE;
    const beganOnThawing = isThawing();
    const timely = (path: readonly CacheSpec[]) => {
      const horizon = this.horizonOf(node, path, now);
      return this.acknowledgedAt(knowsItIsDeaf ? horizon : Math.min(horizon, now - NOTICE_LIMIT - 1));
    };

    return (entry, value, operation) => {
      if (value === undefined) return;
      const { type } = entry.cache;
      // With Redis out of reach there is no stamp to check, and calls still share a load that is under way.
      const isBlindLoad =
        !wasLinked() &&
        value.via === 'load' &&
        (joinable.includes(value.operation) || value.operation > lastOperation);
      const hasCopies = type === 'LOCAL' || type === 'BOTH';
      const isChecked = type === 'REMOTE' && !isBlindLoad;
      const isStrict = hasCopies && this.syncLocal === 'strict';
      // These reads put G12 to the test: the node may not have heard of the write.
      if (
        isStrict &&
        fault &&
        entry.rows.some(({ index }) => acknowledged[index] > (beforeFault[index] ?? 0))
      )
        this.count(`strict read after a write under ${fault}`);
      const floorsOf: FloorsOf = (path) => ({
        'read-back': own,
        G1: resolved,
        'G2/G3': hasCopies ? heard : isChecked ? acknowledged : NONE,
        G4: type === 'REQUEST' || isChecked ? NONE : timely(path),
        'G4 after a pause': hasCopies && beganOnThawing && isThawing() ? acknowledged : NONE,
        G6: isChecked ? replayed : NONE,
        G12: isStrict ? acknowledged : NONE,
      });
      const breach = this.breachOf(entry, value, operation, [entry.cache], floorsOf);
      if (breach) this.report(node, entry, value, breach);
    };
  }

  private breachOf(
    entry: Entry,
    value: Value,
    operation: Operation,
    path: readonly CacheSpec[],
    floorsOf: FloorsOf,
  ): string | undefined {
    if (value.entry !== entry.index) return 'the value of another entry';
    const { transaction } = operation;
    if (value.fate && value.transaction !== transaction?.id) {
      if (this.openTransactions.has(value.transaction)) return "G7, an open transaction's value";
      if (value.fate !== 'commit') return "G7, a rejected transaction's value";
    }
    if (!isRow(entry)) {
      const breaches = entry.calls.flat().map((inner, index) => {
        const part = value.parts[index] ?? ({} as Value);
        const breach = this.breachOf(inner, part, operation, [...path, inner.cache], floorsOf);
        return breach && `${breach}, in ${inner.cache.name} ${inner.key}`;
      });
      return breaches.find(Boolean);
    }
    const draft = transaction?.drafts.get(entry);
    if (draft) return value.revision === draft ? undefined : "G7, not the transaction's own write";
    const version = this.source.versionOf(value);
    const standing = (value.via === 'put' && this.puts.get(value.operation)?.standing) || version;
    if (standing === undefined) return 'a revision that was never committed, or is long gone';
    const floors = floorsOf(path);
    const broken = Object.keys(floors).find((guarantee) => standing < floors[guarantee][entry.index]);
    return broken && `${broken}, version ${standing} after ${floors[broken][entry.index]}`;
  }

  /** The tick before which every acknowledged write must show in what a deaf node reads through the path. */
  private horizonOf(node: HistoryNode, path: readonly CacheSpec[], now: number) {
    return path.reduce((readAt, { type }, level) => {
      const hasCopies = type === 'LOCAL' || type === 'BOTH';
      const copiedAt = readAt - (hasCopies ? ticks(OUTAGE_EXPIRE) : 0) - 1;
      const refreshedAt = hasCopies ? copiedAt - REFRESH_SPAN : copiedAt;
      // The calls that a refresh makes are an operation, which was running when the refresh got its value.
      const isOuter = level < path.length - 1;
      return Math.min(this.at(isOuter ? refreshedAt : copiedAt, node).oldestStart, refreshedAt) - 1;
    }, now);
  }

  private at(tick: number, node: HistoryNode) {
    return this.past.get(tick)?.nodes.get(node) ?? { resolved: NONE, oldestStart: 0 };
  }

  private acknowledgedAt(tick: number) {
    return this.past.get(tick)?.acknowledged ?? NONE;
  }
}
