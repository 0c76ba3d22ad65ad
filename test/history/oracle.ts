import { type HistoryNode, OUTAGE_EXPIRE, REMOTE_TIMEOUT } from './history-node.js';
import { type Operation, type Row, ROWS, type Source, type Value } from './source.js';

/*
 * Each guarantee gives a read a floor: the oldest version of its row that it may return. Floors are taken when
 * the read starts, and raised by these events:
 *
 * - a write resolves: for its own node (G1);
 * - Redis acknowledges it, which is when it resolves with the breaker closed throughout: for REMOTE (G2, G3);
 * - a node hears a marker that was published after that, and so the write's broadcast: for its local tier (G2, G3);
 * - two seconds pass, or `outageExpire` on a node that knows that it is deaf: for every local tier (G4);
 * - a write that Redis missed counts as acknowledged once its node has read from Redis again, or has had a sound
 *   link for three seconds (G6).
 *
 * Time is counted in timer ticks, which a busy machine slows at least as much as the library's own timers.
 */

export const TICK = 25;
const ticks = (ms: number) => Math.ceil(ms / TICK);
const NOTICE_LIMIT = ticks(2000);
const REPLAY_LIMIT = ticks(3000);
/** A refresh is no operation, and may take this long from reading the source to keeping its copy. */
const REFRESH_SPAN = ticks(3 * REMOTE_TIMEOUT);
const MEMORY = ticks(15_000);

type Versions = readonly number[];

const NONE: Versions = ROWS.map(() => 0);
const latest = (a: Versions, b: Versions) => a.map((version, row) => Math.max(version, b[row]));

class NodeRecord {
  resolved = NONE;
  /** The last marker that it heard while in step. */
  marker = 0;
  heard = NONE;
  /** The operations under way, each with the tick at which it began. */
  readonly running = new Map<number, number>();
  /** The tick since which nothing has been wrong with its link. */
  soundSince = 0;
}

interface Moment {
  acknowledged: Versions;
  nodes: Map<HistoryNode, { resolved: Versions; oldestStart: number }>;
}

/** Knows what each read may return, and collects the reads that return something else. */
export class Oracle {
  readonly violations: string[] = [];
  now = 0;
  private acknowledged = NONE;
  private replayed = NONE;
  private readonly records = new Map<HistoryNode, NodeRecord>();
  private readonly past = new Map<number, Moment>();
  private readonly openTransactions = new Set<number>();
  /** A direct put wins by arriving last, so it counts as new as any write that came before it resolved. */
  private readonly puts = new Map<number, { standing: number; at: number }>();

  constructor(
    private readonly source: Source,
    nodes: HistoryNode[],
  ) {
    for (const node of nodes) this.records.set(node, new NodeRecord());
  }

  /** Gives the marker to publish. */
  tick() {
    const now = ++this.now;
    const nodes: Moment['nodes'] = new Map();
    for (const [node, { resolved, running, soundSince }] of this.records) {
      nodes.set(node, { resolved, oldestStart: Math.min(now, ...running.values()) });
      const then = now - REPLAY_LIMIT;
      if (soundSince < then) this.replayed = latest(this.replayed, this.at(then, node).resolved);
    }
    this.past.set(now, { acknowledged: latest(this.acknowledged, this.replayed), nodes });
    this.source.forgetBefore(this.acknowledgedAt(now - MEMORY));
    this.past.delete(now - MEMORY);
    for (const [operation, { at }] of this.puts) if (at < now - MEMORY) this.puts.delete(operation);
    return `marker ${now}`;
  }

  heard(node: HistoryNode, message: string) {
    if (!message.startsWith('marker ') || node.health.status !== 'up') return;
    const record = this.records.get(node);
    record.marker = Number(message.slice('marker '.length));
    record.heard = latest(record.heard, this.acknowledgedAt(record.marker));
  }

  hasHeard(node: HistoryNode, marker: number) {
    return this.records.get(node).marker >= marker;
  }

  linkChanged(node: HistoryNode, isSound: boolean) {
    this.records.get(node).soundSince = isSound ? this.now : Infinity;
  }

  async during(node: HistoryNode, operation: number, work: () => Promise<unknown>) {
    const { running } = this.records.get(node);
    running.set(operation, this.now);
    await work();
    running.delete(operation);
  }

  isRunning(operation: number) {
    return [...this.records.values()].some(({ running }) => running.has(operation));
  }

  transactionChanged(operation: number, isOpen: boolean) {
    this.openTransactions[isOpen ? 'add' : 'delete'](operation);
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
      if (wasLinked()) this.acknowledged = latest(this.acknowledged, versions);
    };
  }

  /** Returns what judges a value that the read gets. A transaction begins one read for all, as its snapshot does. */
  beginRead(node: HistoryNode) {
    const { resolved, heard, running } = this.records.get(node);
    const { acknowledged, replayed } = this;
    const timely = this.acknowledgedAt(this.horizonOf(node));
    const joinable = [...running.keys()];
    const wasLinked = node.watchLink();

    return (row: Row, value: Value | undefined, operation: Operation) => {
      const isRemote = row.cache.type === 'REMOTE';
      if (isRemote && wasLinked() && !operation.transaction) this.replayed = latest(this.replayed, resolved);
      if (value === undefined) return;
      // With Redis out of reach there is no stamp to check, and calls still share a load that is under way.
      const hasJoinedBlindly = !wasLinked() && value.via === 'load' && joinable.includes(value.operation);
      const floors: Record<string, Versions> = { G1: resolved };
      if (!isRemote) Object.assign(floors, { 'G2/G3': heard, G4: timely });
      else if (!hasJoinedBlindly) Object.assign(floors, { 'G2/G3': acknowledged, G6: replayed });
      const breach = this.breachOf(row, value, operation, floors);
      if (breach) this.report(node, row, value, breach);
    };
  }

  report(node: HistoryNode, row: Row, value: Value, breach: string) {
    const read = `${node.name} read ${JSON.stringify(value)} from ${row.cache.name}`;
    this.violations.push(
      `${breach}: at tick ${this.now}, ${read}, with health ${JSON.stringify(node.health)}`,
    );
  }

  private breachOf(row: Row, value: Value, { id, transaction }: Operation, floors: Record<string, Versions>) {
    if (value.row !== row.index) return 'the value of another row';
    if (value.fate && value.operation !== id) {
      if (this.openTransactions.has(value.operation)) return "G7, an open transaction's value";
      if (value.fate !== 'commit') return "G7, a rejected transaction's value";
    }
    const draft = transaction?.drafts.get(row);
    if (draft) return value.revision === draft ? undefined : "G7, not the transaction's own write";
    const version = this.source.versionOf(value);
    const standing = (value.via === 'put' && this.puts.get(value.operation)?.standing) || version;
    if (standing === undefined) return 'a revision that was never committed, or is long gone';
    const broken = Object.keys(floors).find((guarantee) => standing < floors[guarantee][row.index]);
    return broken && `${broken}, version ${standing} after ${floors[broken][row.index]}`;
  }

  /** The tick before which every acknowledged write must show in the node's local tier, heard or not. */
  private horizonOf(node: HistoryNode) {
    const copiedAt = this.now - ticks(OUTAGE_EXPIRE) - 1;
    const loadedAt = Math.min(this.at(copiedAt, node).oldestStart, copiedAt - REFRESH_SPAN) - 1;
    const knowsItIsDeaf = node.health.reason?.includes('broadcasts');
    return knowsItIsDeaf ? loadedAt : Math.min(loadedAt, this.now - NOTICE_LIMIT - 1);
  }

  private at(tick: number, node: HistoryNode) {
    return this.past.get(tick)?.nodes.get(node) ?? { resolved: NONE, oldestStart: 0 };
  }

  private acknowledgedAt(tick: number) {
    return this.past.get(tick)?.acknowledged ?? NONE;
  }
}
