/**
 * Hash tags whose cluster slots are evenly spaced, each with its slot. A space is split into one partition for
 * each on a cluster, and is a single partition elsewhere. A script then only touches keys of one slot.
 */
export const PARTITIONS: readonly (readonly [hashTag: string, slot: number])[] = [
  ['18', 511],
  ['3', 1584],
  ['65', 2501],
  ['223', 3586],
  ['19', 4574],
  ['2', 5649],
  ['64', 6628],
  ['222', 7715],
  ['265', 8704],
  ['23', 9671],
  ['218', 10810],
  ['49', 11819],
  ['264', 12833],
  ['22', 13798],
  ['219', 14875],
  ['48', 15882],
];

/** The names of the Redis keys of one partition of one space. */
export class Shard {
  /** Holds the epoch, which a clear replaces, and the number of the last write. */
  readonly head: string;
  /** Holds the keys written lately, each with the number of its last write. */
  readonly log: string;
  /** Holds the identity of the server on which the head was last seen. */
  readonly identity: string;
  readonly entryPrefix: string;
  readonly lockPrefix: string;

  constructor(
    prefix: string,
    readonly space: string,
    readonly partition: number,
  ) {
    const base = `${prefix}{${PARTITIONS[partition]![0]}}:${space}:`;
    this.head = `${base}h`;
    this.log = `${base}w`;
    this.identity = `${base}i`;
    this.entryPrefix = `${base}e:`;
    this.lockPrefix = `${base}l:`;
  }
}

/** Finds the shard of each key. */
export class KeyLayout {
  private readonly spaces = new Map<string, Shard[]>();

  constructor(
    private readonly prefix: string,
    private readonly partitions: number,
  ) {}

  /** Whether the keys of one space can fall on different shards. */
  get isSplit(): boolean {
    return this.partitions > 1;
  }

  shardsOf(space: string): readonly Shard[] {
    let shards = this.spaces.get(space);
    if (!shards) {
      shards = Array.from(
        { length: this.partitions },
        (_, partition) => new Shard(this.prefix, space, partition),
      );
      this.spaces.set(space, shards);
    }
    return shards;
  }

  /** By the top four bits of the key's FNV-1a hash over UTF-16 code units, stirred once more. */
  shardOf(space: string, key: string): Shard {
    if (!this.isSplit) return this.shardsOf(space)[0]!;
    let hash = 0x811c9dc5;
    for (let index = 0; index < key.length; index++)
      hash = Math.imul(hash ^ key.charCodeAt(index), 0x01000193);
    return this.shardsOf(space)[Math.imul(hash, 0x9e3779b1) >>> 28]!;
  }
}

const EPOCH_LENGTH = 12;
const HEAD = /^[0-9a-f]{12}:\d+$/;

/** A head's text is also the stamp of its shard. */
export const isStamp = (head: string | null | undefined): head is string =>
  typeof head === 'string' && HEAD.test(head);

export const epochOf = (stamp: string): string => stamp.slice(0, EPOCH_LENGTH);

/** The text of an entry, if it was stored in `epoch`. */
export function textInEpoch(stored: string | null | undefined, epoch: string): string | undefined {
  return stored?.startsWith(epoch) ? stored.slice(EPOCH_LENGTH) : undefined;
}

/** The stamp of a whole space lists those of its shards. */
export const joinStamps = (stamps: readonly string[]): string => stamps.join(',');

export const stampFor = (shard: Shard, stamp: string): string =>
  stamp.includes(',') ? (stamp.split(',')[shard.partition] ?? '?') : stamp;
