import { type CacheConfig, holdsWeakly } from '../config/cache-config.js';
import { detached, Timer } from '../context/timers.js';
import type { Key } from '../keys/key.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { Snapshot } from '../values/value-codec.js';
import { createPolicy } from './eviction/create-policy.js';
import type { SlotPolicy } from './eviction/slot-policy.js';
import { MISS, Slots } from './slots.js';

const SWEEP_INTERVAL = 1000;
const MAINTENANCE_INTERVAL = 1000;
const SWEEP_BATCH = 20_000;
const MAX_RESOLVED = 4096;

/** Whether an entry is still valid, for one that a write to something else can end. */
interface EntryCheck {
  passes(): boolean;
}

/** What only some entries need, kept apart so that the others stay small. */
interface Extras<Check> {
  /** When the entry stops being fresh, however often it is read. */
  readonly freshUntil: number;
  /** When it stops being of use as a stale fallback. */
  readonly staleUntil: number;
  readonly bytes: number;
  readonly check: Check | undefined;
}

/** The entries of one cache in this process. Expiry is checked on each read, and a sweep frees the unread. */
export class LocalTier<Check extends EntryCheck> {
  private slots!: Slots;
  private policy!: SlotPolicy;
  /** By slot. Undefined until an entry needs some. */
  private extras: (Extras<Check> | undefined)[] | undefined;
  /** By slot. Handing out one promise again takes a fifth less time for a hit than making a new one. */
  private resolved!: (Promise<unknown> | undefined)[];
  private bytes = 0;
  private servesUntil = 0;
  private readonly expiresWhenIdle: boolean;
  private readonly sweeper = new Timer(() => this.sweep());
  /** When the sweeper fires, if it is set. */
  private sweeperDueAt = Infinity;
  /** Runs while the tier has entries, for a policy that needs it. */
  private maintenance: Timer | undefined;
  /** The next slot to sweep, or 0 between sweeps. */
  private sweepCursor = 0;
  /** No entry needs sweeping before this time. */
  private nextSweepAt = Infinity;

  constructor(
    private readonly config: CacheConfig,
    private readonly observer: Pick<CacheObserver, 'evicted' | 'fault'>,
    /** Says until when entries may be served without asking again, or gives undefined if they may not be now. */
    private readonly rules?: { servesUntil(now: number): number | undefined },
  ) {
    this.expiresWhenIdle = config.expireAfterAccess < Infinity;
    this.reset();
  }

  get size(): number {
    return this.slots.byKey.size;
  }

  /** The held value of a fresh entry, or `MISS`. */
  get(key: Key): unknown {
    const slot = this.freshSlot(key);
    return slot === 0 ? MISS : this.policy.read(slot);
  }

  /** `get` as a promise, for a tier whose policy holds values strongly. Undefined on a miss. */
  getResolved(key: Key): Promise<unknown> | undefined {
    const slot = this.freshSlot(key);
    if (slot === 0) return undefined;
    const held = this.policy.read(slot);
    return this.resolved[slot] ?? this.resolve(slot, held);
  }

  /** The held value of an entry that has expired and may still serve as a fallback, or `MISS`. */
  getStale(key: Key): unknown {
    const slot = this.extras && this.usableSlot(key);
    return slot ? this.policy.read(slot) : MISS;
  }

  /** Whether an entry is there, fresh or stale. It doesn't count as a read. */
  has(key: Key): boolean {
    return this.usableSlot(key) !== undefined;
  }

  /** When an entry that is there stops being fresh, however often it is read. */
  freshUntil(key: Key): number {
    const slot = this.slots.byKey.get(key)!;
    return this.extras?.[slot]?.freshUntil ?? this.slots.expiresAt[slot]!;
  }

  /** A fresh entry, which does not count as read. */
  inspect(key: Key): { held: unknown; expiresAt: number } | undefined {
    const slot = this.usableSlot(key);
    if (!slot || Date.now() >= this.slots.expiresAt[slot]!) return undefined;
    const isHeldAsGiven = !holdsWeakly(this.config);
    return {
      held: isHeldAsGiven ? this.slots.held[slot] : this.policy.read(slot),
      expiresAt: this.slots.expiresAt[slot]!,
    };
  }

  /** Runs the check of every entry, and frees those that fail. */
  recheck(): void {
    if (this.policy.refusesWrite?.()) return;
    this.extras?.forEach((extras, slot) => extras?.check?.passes() === false && this.remove(slot));
  }

  checkOf(key: Key): Check | undefined {
    return this.extras?.[this.slots.byKey.get(key) ?? 0]?.check;
  }

  /** Holds a value fresh for `life`, and as a fallback for `stale` more. A refresh doesn't count as a read. */
  set(
    key: Key,
    value: Snapshot,
    check: Check | undefined,
    life: number,
    stale: number,
    isRefresh = false,
  ): void {
    if (this.policy.refusesWrite?.()) return;
    const { slots } = this;
    const { localLimit, localMaxBytes, expireAfterAccess } = this.config;
    const bytes = localMaxBytes === Infinity ? 0 : Buffer.byteLength(value.text);
    if (bytes > localMaxBytes || life <= 0) return this.delete(key);

    let slot = slots.byKey.get(key) ?? 0;
    const old = this.extras?.[slot];
    const now = Date.now();
    const staysIdle = isRefresh && old && slots.expiresAt[slot]! < old.freshUntil;
    const idleUntil = staysIdle ? slots.expiresAt[slot]! : now + expireAfterAccess;
    if (slot === 0 || this.bytes - (old?.bytes ?? 0) + bytes > localMaxBytes) {
      if (slot !== 0) this.remove(slot);
      while (this.size >= localLimit || this.bytes + bytes > localMaxBytes) this.evicted(this.policy.evict());
      this.policy.add((slot = slots.take(key)));
    }

    const freshUntil = now + life;
    const needsExtras = check !== undefined || stale > 0 || bytes > 0 || expireAfterAccess < Infinity;
    this.setExtras(
      slot,
      needsExtras ? { freshUntil, staleUntil: freshUntil + stale, bytes, check } : undefined,
    );
    slots.expiresAt[slot] = Math.min(freshUntil, idleUntil);
    this.nextSweepAt = Math.min(this.nextSweepAt, freshUntil, idleUntil);
    this.unresolve(slot);
    this.policy.store(slot, value.held, value.text.length);
    this.scheduleSweep(this.nextSweepAt, now);
    if (this.policy.maintain)
      this.maintenance ??= Timer.every(MAINTENANCE_INTERVAL, () => this.policy.maintain?.());
  }

  delete(key: Key): void {
    if (this.policy.refusesWrite?.()) return;
    const slot = this.slots.byKey.get(key);
    if (slot !== undefined) this.remove(slot);
  }

  clear(): void {
    if (!this.policy.refusesWrite?.()) this.reset();
  }

  private reset(): void {
    const slots = (this.slots = new Slots(this.config.localLimit));
    this.policy = createPolicy(this.config, slots, this.observer, (slot) => {
      if (slots !== this.slots) return;
      this.policy.remove(slot);
      this.evicted(slot);
    });
    this.extras = undefined;
    this.resolved = [];
    this.bytes = this.sweepCursor = 0;
    this.sweeper.stop();
    this.maintenance?.stop();
    this.maintenance = undefined;
    this.sweeperDueAt = this.nextSweepAt = Infinity;
  }

  private freshSlot(key: Key): number {
    const { slots } = this;
    const slot = slots.byKey.get(key);
    if (slot === undefined) return 0;
    const now = Date.now();
    if (now >= this.servesUntil && !this.goesOnServing(now)) return 0;
    return now < slots.expiresAt[slot]! && (this.extras === undefined || this.renew(slot, now)) ? slot : 0;
  }

  private goesOnServing(now: number): boolean {
    const until = this.rules ? this.rules.servesUntil(now) : Infinity;
    if (until !== undefined && until > now) this.servesUntil = until;
    return until !== undefined;
  }

  private resolve(slot: number, held: unknown): Promise<unknown> {
    if (slot > MAX_RESOLVED) return Promise.resolve(held);
    while (this.resolved.length < slot) this.resolved.push(undefined);
    // A promise keeps the async context in which it was made alive.
    return (this.resolved[slot] = detached(() => Promise.resolve(held)));
  }

  private unresolve(slot: number): void {
    if (slot < this.resolved.length) this.resolved[slot] = undefined;
  }

  private remove(slot: number): void {
    this.policy.remove(slot);
    this.release(slot);
  }

  private evicted(slot: number): void {
    const key = this.slots.keys[slot]!;
    this.release(slot);
    this.observer.evicted(key);
  }

  private release(slot: number): void {
    this.setExtras(slot, undefined);
    this.unresolve(slot);
    this.slots.release(slot);
    if (this.size === 0) this.scheduleSweep(0, Date.now());
  }

  private setExtras(slot: number, extras: Extras<Check> | undefined): void {
    if (!extras && !this.extras) return;
    this.extras ??= this.slots.keys.map(() => undefined);
    this.bytes += (extras?.bytes ?? 0) - (this.extras[slot]?.bytes ?? 0);
    this.extras[slot] = extras;
  }

  /** Notes a read for `expireAfterAccess`, unless the entry's check fails. */
  private renew(slot: number, now: number): boolean {
    const extras = this.extras?.[slot];
    if (extras === undefined) return true;
    if (extras.check !== undefined && !extras.check.passes()) return false;
    if (this.expiresWhenIdle)
      this.slots.expiresAt[slot] = Math.min(extras.freshUntil, now + this.config.expireAfterAccess);
    return true;
  }

  private usableSlot(key: Key): number | undefined {
    const slot = this.slots.byKey.get(key);
    if (!slot || Date.now() >= this.endOf(slot)) return undefined;
    return this.extras?.[slot]?.check?.passes() === false ? undefined : slot;
  }

  /** When an entry is of no more use. One that went unread for too long is no fallback either. */
  private endOf(slot: number): number {
    const expiresAt = this.slots.expiresAt[slot]!;
    const extras = this.extras?.[slot];
    return expiresAt === extras?.freshUntil ? extras.staleUntil : expiresAt;
  }

  /** Sets the sweeper for `time`, or for an interval from now if that is later, unless it fires by about then. */
  private scheduleSweep(time: number, now: number, interval = SWEEP_INTERVAL): void {
    const dueAt = Math.max(time, now + interval);
    if (dueAt + interval >= this.sweeperDueAt) return;
    this.sweeperDueAt = dueAt;
    this.sweeper.start(dueAt - now);
  }

  /** Goes over the slots in batches, so that a large tier doesn't hold up the event loop. */
  private sweep(): void {
    const { keys } = this.slots;
    const now = Date.now();
    // Where a test fakes the timers and not `Date`, waiting again would get no closer.
    const isClockStuck = this.sweeper.rushes > 0 && now < this.sweeperDueAt;
    this.sweeperDueAt = Infinity;
    if (this.sweepCursor === 0 && now >= this.nextSweepAt)
      [this.sweepCursor, this.nextSweepAt] = [1, Infinity];
    if (this.sweepCursor > 0) {
      const end = Math.min(keys.length, this.sweepCursor + SWEEP_BATCH);
      for (let slot = this.sweepCursor; slot < end; slot++) {
        if (keys[slot] === undefined) continue;
        if (now >= this.endOf(slot)) this.remove(slot);
        else this.nextSweepAt = Math.min(this.nextSweepAt, this.endOf(slot));
      }
      this.sweepCursor = end < keys.length ? end : 0;
    }
    // An empty tier gives back its columns too.
    if (this.size === 0) this.clear();
    else if (this.sweepCursor > 0) this.scheduleSweep(now, now, SWEEP_INTERVAL / 10);
    else if (!isClockStuck) this.scheduleSweep(this.nextSweepAt, now);
  }
}
