import type { StoreEntry, StoreRead } from '../../api/cache-store.js';
import type { RedisClient } from '../../config/redis-source.js';
import { epochOf, isStamp, joinStamps, type KeyLayout, type Shard, textInEpoch } from './key-layout.js';
import { READ } from './scripts.js';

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
    private readonly client: RedisClient,
    private readonly layout: KeyLayout,
    private readonly reads: readonly StoreRead[],
    private readonly seed: string,
  ) {
    this.answers = new Array<StoreEntry>(reads.length);
  }

  run(): Promise<StoreEntry[]> {
    const wholeSpaces = this.group();
    const calls: Promise<StoreEntry[]>[] = [];
    const slots: ShardReads[][] = [];
    for (const group of this.groups.values()) {
      if (group.withLife) calls.push(this.readByScript(group));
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
      keys.push(group.shard.head);
      for (const key of group.keys) keys.push(key);
    }
    const reply = await this.client.mget(keys);
    let headless: ShardReads[] | undefined;
    let at = 0;
    for (const group of groups) {
      const stamp = reply[at++];
      if (isStamp(stamp)) {
        group.stamp = stamp;
        const epoch = epochOf(stamp);
        for (const place of group.places)
          this.answers[place] = { value: textInEpoch(reply[at++], epoch), life: undefined, stamp };
      } else {
        (headless ??= []).push(group);
        at += group.places.length;
      }
    }
    if (headless) await Promise.all(headless.map((group) => this.readByScript(group)));
    return this.answers;
  }

  private async readByScript(group: ShardReads): Promise<StoreEntry[]> {
    const { head, log } = group.shard;
    const reply = await READ.run<string[]>(this.client, [head, log].concat(group.keys), [this.seed]);
    const stamp = (group.stamp = reply[0] || undefined);
    group.places.forEach((place, index) => {
      const life = Number(reply[2 * index + 2]);
      const value = stamp && textInEpoch(reply[2 * index + 1], epochOf(stamp));
      this.answers[place] = { value, life: life < 0 ? Infinity : life, stamp };
    });
    return this.answers;
  }
}
