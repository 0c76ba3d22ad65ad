import { performance } from 'node:perf_hooks';
import type { Key } from '../keys/key.js';

const GENERATION_SIZE = 8192;

let clock = 0;

/** The present, on a clock that ticks with each write in this process. */
export const moment = (): number => clock;

/** A moment later than any so far. */
export const tick = (): number => ++clock;

/**
 * Remembers when keys were last written, so that work can ask whether its key was written since it began.
 * It keeps two generations of keys. For a moment before those, the answer is yes, which is the safe one.
 */
export class WriteLog {
  /** When the last write of another process was heard, by `performance.now()`. */
  heardAt = 0;
  private recent = new Map<Key, number>();
  private older = new Map<Key, number>();
  private olderEnd = 0;
  private floor = 0;
  private last = 0;

  constructor(private readonly beforeForgetting?: () => void) {}

  record(key: Key): void {
    this.recent.set(key, (this.last = ++clock));
    if (this.recent.size < GENERATION_SIZE) return;
    this.beforeForgetting?.();
    [this.floor, this.olderEnd] = [this.olderEnd, this.last];
    this.older = this.recent;
    this.recent = new Map();
  }

  /** Records the keys, or all if none are given. */
  recordEach(keys: readonly Key[] | undefined): void {
    if (keys) for (const key of keys) this.record(key);
    else this.recordAll();
  }

  noteBroadcast(): void {
    this.heardAt = performance.now();
  }

  recordAll(): void {
    this.floor = this.olderEnd = this.last = ++clock;
    this.recent.clear();
    this.older.clear();
  }

  isQuietSince(since: number): boolean {
    return this.last <= since;
  }

  changed(key: Key, since: number): boolean {
    if (this.last <= since) return false;
    return (this.recent.get(key) ?? this.older.get(key) ?? this.floor) > since;
  }

  anyChanged(keys: readonly Key[] | undefined, since: number): boolean {
    return keys !== undefined && keys.some((key) => this.changed(key, since));
  }
}
