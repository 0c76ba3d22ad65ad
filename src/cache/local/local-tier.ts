import { Timer } from '../background.js';
import type { CacheConfig } from '../config/cache-config.js';
import type { Eviction } from '../config/enums.js';
import type { Key } from '../keys/key.js';
import { moment, type WriteLog } from '../storage/write-log.js';
import { type Entry, type Extras, MISS } from './entry.js';
import { AutoPolicy } from './eviction/auto.policy.js';
import type { EvictionPolicy } from './eviction/eviction-policy.js';
import { FifoPolicy } from './eviction/fifo.policy.js';
import { LruPolicy } from './eviction/lru.policy.js';
import { NonePolicy } from './eviction/none.policy.js';
import { SoftPolicy } from './eviction/soft.policy.js';
import { WeakPolicy } from './eviction/weak.policy.js';

const POLICIES: Record<Eviction, (limit: number, collected: (entry: Entry) => void) => EvictionPolicy> = {
  AUTO: (limit) => new AutoPolicy(limit),
  LRU: () => new LruPolicy(),
  FIFO: () => new FifoPolicy(),
  NONE: () => new NonePolicy(),
  WEAK: (_, collected) => new WeakPolicy(collected),
  SOFT: (_, collected) => new SoftPolicy(collected),
};

const SWEEP_INTERVAL = 1000;
const SWEEP_BATCH = 20_000;

/** What a local tier is given to keep. */
export interface LocalItem {
  readonly held: unknown;
  readonly text: string;
  readonly tags: readonly Key[] | undefined;
}

/** The entries of one cache in this process. Expiry is checked on each read, and a sweep frees the unread. */
export class LocalTier {
  private readonly entries = new Map<Key, Entry>();
  private readonly idleLimit: number;
  private policy: EvictionPolicy;
  private bytes = 0;
  private readonly sweeper = new Timer(() => this.sweep());
  private isSweeperSet = false;
  private sweepCursor: Iterator<Entry, undefined> | undefined;
  /** No entry needs sweeping before this time. */
  private nextSweepAt = Infinity;

  constructor(
    private readonly config: CacheConfig,
    private readonly tagLog: WriteLog,
    private readonly onEviction: (key: Key) => void,
  ) {
    this.idleLimit = config.expireAfterAccess;
    this.policy = this.createPolicy();
  }

  get size(): number {
    return this.entries.size;
  }

  /** The held value of a fresh entry, or `MISS`. */
  get(key: Key): unknown {
    const entry = this.entries.get(key);
    if (entry === undefined) return MISS;
    const now = Date.now();
    if (now >= entry.expiresAt) return MISS;
    const { extras } = entry;
    if (extras !== undefined) {
      if (!this.tagsStand(extras)) return MISS;
      entry.expiresAt = Math.min(extras.freshUntil, now + this.idleLimit);
    }
    return this.policy.read(entry);
  }

  /** The held value of an entry that has expired and may still serve as a fallback, or `MISS`. */
  getStale(key: Key): unknown {
    const entry = this.entries.get(key);
    if (!entry?.extras || Date.now() >= this.endOf(entry) || !this.tagsStand(entry.extras)) return MISS;
    return this.policy.read(entry);
  }

  /** Whether an entry is there, fresh or stale. It doesn't count as a read. */
  has(key: Key): boolean {
    const entry = this.entries.get(key);
    return (
      entry !== undefined && Date.now() < this.endOf(entry) && (!entry.extras || this.tagsStand(entry.extras))
    );
  }

  tagsOf(key: Key): readonly Key[] | undefined {
    return this.entries.get(key)?.extras?.tags;
  }

  /** Keeps `item` fresh for `life`, and as a fallback for `stale` more. A refresh doesn't count as a read. */
  set(key: Key, item: LocalItem, life: number, stale: number, isRefresh = false): void {
    const { localLimit, localMaxBytes } = this.config;
    const bytes = localMaxBytes === Infinity ? 0 : Buffer.byteLength(item.text);
    if (bytes > localMaxBytes || life <= 0) return this.delete(key);

    let entry = this.entries.get(key);
    const growth = bytes - (entry?.extras?.bytes ?? 0);
    if (entry && this.bytes + growth > localMaxBytes) entry = void this.delete(key);
    const now = Date.now();
    const wasIdleSince = isRefresh && entry?.extras && entry.expiresAt < entry.extras.freshUntil;
    const idleUntil = entry && wasIdleSince ? entry.expiresAt : now + this.idleLimit;
    if (!entry) {
      while (this.entries.size >= localLimit || this.bytes + bytes > localMaxBytes)
        this.evicted(this.policy.evict());
      this.entries.set(key, (entry = this.policy.add(key)));
    }

    const freshUntil = now + life;
    const needsExtras = item.tags !== undefined || stale > 0 || bytes > 0 || this.idleLimit < Infinity;
    this.bytes += bytes - (entry.extras?.bytes ?? 0);
    entry.extras = needsExtras
      ? { freshUntil, staleUntil: freshUntil + stale, bytes, tags: item.tags, checkedAt: moment() }
      : undefined;
    entry.expiresAt = Math.min(freshUntil, idleUntil);
    this.policy.store(entry, item.held, item.text.length);
    this.nextSweepAt = Math.min(this.nextSweepAt, entry.expiresAt);
    this.scheduleSweep(SWEEP_INTERVAL);
  }

  delete(key: Key): void {
    const entry = this.entries.get(key);
    if (!entry) return;
    this.policy.remove(entry);
    this.drop(entry);
  }

  clear(): void {
    if (this.entries.size > 0) this.policy = this.createPolicy();
    this.entries.clear();
    this.bytes = 0;
    this.sweeper.stop();
    this.isSweeperSet = false;
    this.sweepCursor = undefined;
    this.nextSweepAt = Infinity;
  }

  private createPolicy(): EvictionPolicy {
    return POLICIES[this.config.eviction](this.config.localLimit, (entry) => {
      if (this.entries.get(entry.key) !== entry) return;
      this.policy.remove(entry);
      this.evicted(entry);
    });
  }

  private evicted(entry: Entry): void {
    this.drop(entry);
    this.onEviction(entry.key);
  }

  private drop(entry: Entry): void {
    this.entries.delete(entry.key);
    this.bytes -= entry.extras?.bytes ?? 0;
  }

  private tagsStand(extras: Extras): boolean {
    if (extras.tags === undefined || this.tagLog.isQuietSince(extras.checkedAt)) return true;
    if (this.tagLog.anyChanged(extras.tags, extras.checkedAt)) return false;
    extras.checkedAt = moment();
    return true;
  }

  /** When an entry is of no more use. One that went unread for too long is no fallback either. */
  private endOf({ expiresAt, extras }: Entry): number {
    return extras && expiresAt === extras.freshUntil ? extras.staleUntil : expiresAt;
  }

  private scheduleSweep(delay: number): void {
    if (!this.isSweeperSet) this.sweeper.start(delay);
    this.isSweeperSet = true;
  }

  /** Goes over the entries in batches, so that a large tier doesn't hold up the event loop. */
  private sweep(): void {
    this.isSweeperSet = false;
    this.policy.maintain?.();
    const now = Date.now();
    if (!this.sweepCursor && now >= this.nextSweepAt) {
      this.sweepCursor = this.entries.values();
      this.nextSweepAt = Infinity;
    }
    for (let visited = 0; this.sweepCursor && visited < SWEEP_BATCH; visited++) {
      const entry = this.sweepCursor.next().value;
      if (!entry) this.sweepCursor = undefined;
      else if (now >= this.endOf(entry)) this.delete(entry.key);
      else this.nextSweepAt = Math.min(this.nextSweepAt, this.endOf(entry));
    }
    if (this.entries.size > 0) this.scheduleSweep(this.sweepCursor ? SWEEP_INTERVAL / 10 : SWEEP_INTERVAL);
  }
}
