import { setImmediate, setTimeout } from 'node:timers/promises';
import type { History } from './history.js';
import { type HistoryNode, REMOTE_TIMEOUT } from './history-node.js';
import { LONG_PAUSE } from './oracle.js';
import type { Random } from './random.js';
import type { FaultContext, Servers } from './servers.js';

export const LINK_FAULTS = ['cut', 'mute', 'hold', 'delay'] as const;
export const NODE_FAULTS = [...LINK_FAULTS, 'freeze'] as const;
/** These lose acknowledged writes. They need a single server, as `reshard` needs a cluster. */
export const LOSSY_FAULTS = ['failover', 'restart'] as const;
export const FAULTS = [...NODE_FAULTS, ...LOSSY_FAULTS, 'reshard'] as const;

export type Fault = (typeof FAULTS)[number];

/** So many that some of them began after the wait for them did. */
const WRITES_TO_LOSE = 40;
/** Long enough for a breaker to close. */
const READING_AFTER_OUTAGE = 1200;

/** Some faults must outlast a lease and the two seconds of G4, and some calms the three of G6. */
const spanOf = (random: Random, isLong = random.chance(20)) =>
  isLong ? 2400 + random.below(1500) : 20 + random.below(600);

export interface FaultPlan {
  faults: readonly Fault[];
  /** The last node has no fault of its own, so its writes are acknowledged while the others have theirs. */
  sparesOneNode?: boolean;
  /** Each node's first fault outlasts a lease. */
  beginsLong?: boolean;
}

/** Makes the faults of one run, until it is stopped. */
export class FaultSchedule {
  private readonly calm = new AbortController();
  private running: Promise<unknown>;

  constructor(
    private readonly plan: FaultPlan,
    private readonly nodes: HistoryNode[],
    private readonly servers: Servers,
    private readonly history: History,
    /** Makes the calls that await a node when it thaws. */
    private readonly serve: (node: HistoryNode) => Promise<unknown>,
  ) {}

  /** Settles once it has been stopped and all is mended, or when a fault can't be made. */
  start(random: Random) {
    const nodes = this.plan.sparesOneNode ? this.nodes.slice(0, -1) : this.nodes;
    const loops = [
      ...nodes.map((node, index) => this.disturbNode(node, index, random.fork())),
      this.evict(random.fork()),
      this.disturbServers(random.fork()),
    ];
    this.running = Promise.allSettled(loops);
    return Promise.all(loops);
  }

  async stop() {
    this.calm.abort();
    await this.running;
  }

  private get isOver() {
    return this.calm.signal.aborted;
  }

  private readonly pause = (ms: number) =>
    setTimeout(ms, undefined, { signal: this.calm.signal }).catch(() => {});

  /** Each kind of fault comes in turn, from `first` on. */
  private async disturbNode(node: HistoryNode, first: number, random: Random) {
    const faults = NODE_FAULTS.filter((fault) => this.plan.faults.includes(fault));
    for (let turn = first; faults.length > 0; turn++) {
      await this.pause(turn === first ? 300 : 400 + spanOf(random));
      if (this.isOver) return;
      const fault = faults[turn % faults.length];
      const mended = this.history.oracle.linkBroke(node);
      const isLong = (this.plan.beginsLong && turn === first) || random.chance(fault === 'freeze' ? 40 : 20);
      node.fault = fault;
      await (fault === 'freeze'
        ? this.freeze(node, isLong, random)
        : this.breakLink(node, fault, isLong, random));
      node.fault = undefined;
      mended();
    }
  }

  private async breakLink(
    node: HistoryNode,
    fault: (typeof LINK_FAULTS)[number],
    isLong: boolean,
    random: Random,
  ) {
    const filter = random.chance(40) ? ({ only: 'subscribers' } as const) : {};
    const relays = random.chance(30) ? [random.pick(node.relays)] : node.relays;
    const resume = random.chance(40) ? node.stopWriting() : undefined;
    for (const relay of relays) {
      if (fault === 'delay') relay.delay(random.below(REMOTE_TIMEOUT * (filter.only ? 8 : 1)), filter);
      else relay[fault](filter);
    }
    this.history.count(fault);
    await this.pause(spanOf(random, isLong));
    for (const relay of relays) relay.restore();
    resume?.();
  }

  /** The node runs no timer and sees no I/O. On thawing it serves calls, then runs its timers, then reads. */
  private async freeze(node: HistoryNode, isLong: boolean, random: Random) {
    const { oracle, count } = this.history;
    const span = isLong ? LONG_PAUSE + random.below(1000) : 20 + random.below(LONG_PAUSE);
    const thawed = oracle.nodeFroze(node);
    const relays = node.database ? [...node.relays, node.database.poolRelay] : node.relays;
    for (const relay of relays) relay.hold();
    // It reads what the relays have already passed on.
    for (let turn = 0; turn < 2; turn++) await setImmediate();
    node.freezer.freeze();
    await this.pause(span);
    let serving: Promise<unknown>;
    await node.freezer.thaw(() => {
      count('freeze');
      if (node.freezer.justFrozenFor > LONG_PAUSE) count('long freeze');
      serving = this.serve(node);
    });
    for (const relay of relays) relay.restore();
    thawed();
    await serving;
  }

  private async disturbServers(random: Random) {
    const { oracle, count } = this.history;
    const faults = this.plan.faults.filter((fault) => fault in this.servers.faults);
    const context: FaultContext = {
      random,
      count,
      pause: this.pause,
      untilWritten: async () => {
        const target = oracle.acknowledgedWrites + WRITES_TO_LOSE;
        while (!this.isOver && oracle.acknowledgedWrites < target) await this.pause(10);
        return !this.isOver;
      },
      asOutage: async (work) => {
        const menders = this.nodes.map((node) => oracle.linkBroke(node));
        const resumers = random.chance(70) ? this.nodes.map((node) => node.stopWriting()) : [];
        await work();
        for (const mended of menders) mended();
        if (resumers.length > 0) await this.pause(READING_AFTER_OUTAGE);
        for (const resume of resumers) resume();
      },
    };
    for (let turn = 0; faults.length > 0; turn++) {
      const fault = faults[turn % faults.length];
      // A slot's move opens no breaker, so the nodes need no time to recover from it.
      await this.pause(fault === 'reshard' ? random.below(400) : 600 + spanOf(random));
      if (this.isOver) return;
      await this.servers.faults[fault](context);
    }
  }

  /** Takes keys and scripts from Redis, as eviction and an operator would. */
  private async evict(random: Random) {
    // A cache whose note of the server's identity is gone counts as new, so lost writes would go unnoticed.
    const sparesIdentities = LOSSY_FAULTS.some((fault) => this.plan.faults.includes(fault));
    for (; !this.isOver; await this.pause(random.below(200))) {
      const client = random.pick(this.servers.masters);
      if (!client) continue;
      try {
        if (random.chance(10)) {
          await client.script('FLUSH');
          this.history.count('script flush');
          continue;
        }
        const key = await client.randomkey();
        if (key && !(sparesIdentities && key.endsWith(':i')) && (await client.unlink(key)))
          this.history.count('eviction');
      } catch (error) {
        const isOvertaken = !this.servers.masters.includes(client) || /^(ASK|MOVED) /.test(error.message);
        if (!isOvertaken) throw error;
      }
    }
  }
}
