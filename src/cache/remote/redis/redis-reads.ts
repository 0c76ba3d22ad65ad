import type { StoreEntry, StoreRead } from '../../api/cache-store.js';
import { epochOf, isStamp, joinStamps, type KeyLayout, type Shard, textInEpoch } from './key-layout.js';
import type { RedisEvents } from './redis-events.js';
import { READ } from './scripts.js';
import { isSlotMoving, type Servers } from './servers.js';

/** The reads of one batch that fall on one shard. */
class ShardReads {
  readonly keys: string[] = [];
  /** Where each key's answer goes. */
  readonly places: number[] = [];
  withLife = false;
  stamp: string | undefined;

  constructor(readonly shard: Shard) {}
}

/** Answers one batch of reads: with one `MGET` for each slot, and a script where a life or a new head is needed. */
export class RedisReads {
  private readonly groups = new Map<Shard, ShardReads>();
  private readonly answers: StoreEntry[];

  constructor(
    private readonly servers: Servers,
    private readonly layout: KeyLayout,
    private readonly reads: readonly StoreRead[],
    private readonly seed: string,
    private readonly events: Pick<RedisEvents, 'progressed' | 'foundFull'>,
  ) {
    this.answers = new Array<StoreEntry>(reads.length);
  }

  run(): Promise<StoreEntry[]> {
    const wholeSpaces = this.group();
    const calls: Promise<StoreEntry[]>[] = [];
    const slots: ShardReads[][] = [];
    for (const group of this.groups.values()) {
      if (group.withLife || this.servers.identityOf(group.shard) === '') calls.push(this.readByScript(group));
      else (slots[group.shard.partition] ??= []).push(group);
    }
    slots.forEach((groups) => calls.push(this.readPlainly(groups)));
    if (calls.length === 1 && !wholeSpaces) return calls[0]!;
    return Promise.all(calls).then(() => {
      const stamped = new Map([...(wholeSpaces ?? [])].map((space) => [space, this.stampOf(space)]));
      return this.reads.map(({ space }, place) => this.answers[place] ?? stamped.get(space)!);
    });
  }

  /** Sorts the reads by shard, and gives the spaces whose stamps are asked for. */
  private group(): Set<string> | undefined {
    const { layout, reads } = this;
    let wholeSpaces: Set<string> | undefined;
    let group: ShardReads | undefined;
    for (let place = 0; place < reads.length; place++) {
      const { space, key, withLife } = reads[place]!;
      if (key === undefined) {
        (wholeSpaces ??= new Set()).add(space);
        continue;
      }
      if (layout.isSplit || group?.shard.space !== space) group = this.groupOf(layout.shardOf(space, key));
      group.keys.push(group.shard.entryPrefix + key);
      group.places.push(place);
      group.withLife ||= withLife;
    }
    for (const space of wholeSpaces ?? []) for (const shard of layout.shardsOf(space)) this.groupOf(shard);
    return wholeSpaces;
  }

  private groupOf(shard: Shard): ShardReads {
    let group = this.groups.get(shard);
    if (!group) this.groups.set(shard, (group = new ShardReads(shard)));
    return group;
  }

  private stampOf(space: string): StoreEntry {
    const stamps = this.layout.shardsOf(space).map((shard) => this.groupOf(shard).stamp);
    return {
      value: undefined,
      life: undefined,
      stamp: stamps.every(isStamp) ? joinStamps(stamps) : undefined,
    };
  }

  private async readPlainly(groups: readonly ShardReads[]): Promise<StoreEntry[]> {
    const keys: string[] = [];
    for (const group of groups) {
      keys.push(group.shard.head, group.shard.identity);
      for (const key of group.keys) keys.push(key);
    }
    let reply: (string | null)[];
    try {
      reply = await this.servers.client.mget(keys);
    } catch (error) {
      return this.missIfMoving(groups, error);
    }
    const identity = this.servers.identityOf(groups[0]!.shard);
    let headless: ShardReads[] | undefined;
    let at = 0;
    for (const group of groups) {
      const stamp = reply[at++];
      if (reply[at++] === identity && isStamp(stamp)) {
        group.stamp = stamp;
        const epoch = epochOf(stamp);
        for (const place of group.places)
          this.answers[place] = { value: textInEpoch(reply[at++], epoch), life: undefined, stamp };
      } else {
        (headless ??= []).push(group);
        at += group.places.length;
      }
    }
    if (headless) this.events.progressed();
    if (headless) await Promise.all(headless.map((group) => this.readByScript(group)));
    return this.answers;
  }

  private async readByScript(group: ShardReads): Promise<StoreEntry[]> {
    const { servers, events } = this;
    const { shard } = group;
    const socket = servers.socketOf(shard);
    const keys = [shard.head, shard.log, shard.identity].concat(group.keys);
    let reply: string[];
    try {
      reply = await READ.run<string[]>(
        servers.client,
        keys,
        [this.seed, servers.identityOf(shard)],
        events.progressed,
      );
    } catch (error) {
      return this.missIfMoving([group], error);
    }
    if (socket !== undefined && socket !== servers.socketOf(shard)) return this.miss([group]);
    servers.learn(shard, socket, reply[1]!);
    const stamp = (group.stamp = reply[0] || undefined);
    if (stamp === undefined) events.foundFull();
    group.places.forEach((place, index) => {
      const life = Number(reply[2 * index + 3]);
      const value = stamp && textInEpoch(reply[2 * index + 2], epochOf(stamp));
      this.answers[place] = { value, life: life < 0 ? Infinity : life, stamp };
    });
    return this.answers;
  }

  private missIfMoving(groups: readonly ShardReads[], error: unknown): StoreEntry[] {
    if (!isSlotMoving(error)) throw error;
    return this.miss(groups);
  }

  /** Without a stamp, nothing that is loaded gets stored. */
  private miss(groups: readonly ShardReads[]): StoreEntry[] {
    for (const { places } of groups)
      for (const place of places)
        this.answers[place] = { value: undefined, life: undefined, stamp: undefined };
    return this.answers;
  }
}
