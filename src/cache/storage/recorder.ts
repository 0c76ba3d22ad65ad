import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import type { Key } from '../keys/key.js';
import { Dependencies, type Source } from './dependencies.js';
import { moment } from './write-log.js';

/** Past this many keys of one cache, a load depends on the whole cache. */
export const MOST_KEYS = 1024;

/** What has been read of one source, each with the moment at which its first read began. */
interface Reads {
  keys: Map<Key, number> | undefined;
  earliest: number;
}

/** Collects what one tracked load reads. */
export class Recorder {
  /** When the load began, by `performance.now()`. */
  readonly beganAt = performance.now();
  private readonly reads = new Map<Source, Reads>();
  /** The loads beneath it that have not ended, each as what to record if this one ends first. */
  readonly running = new Set<() => void>();
  private expiresAt = Infinity;
  private snapshot: Dependencies | undefined;

  constructor(
    readonly tagSource: Source,
    /** When the load began. */
    readonly since: number,
    private readonly mostKeys = MOST_KEYS,
  ) {}

  /** All so far. */
  get dependencies(): Dependencies {
    return (this.snapshot ??= new Dependencies(
      new Map([...this.reads].map(([source, { keys }]) => [source, keys && [...keys.keys()]])),
      this.expiresAt,
    ));
  }

  /** Without a key, all of the source. */
  add(source: Source, key: Key | undefined, readAt: number): void {
    let reads = this.reads.get(source);
    if (!reads) this.reads.set(source, (reads = { keys: new Map(), earliest: readAt }));
    reads.earliest = Math.min(reads.earliest, readAt);
    const { keys } = reads;
    if (!keys) return;
    this.snapshot = undefined;
    if (key !== undefined) keys.set(key, Math.min(readAt, keys.get(key) ?? readAt));
    if (key === undefined || keys.size > this.mostKeys) reads.keys = undefined;
  }

  hasTag(tag: Key): boolean {
    const reads = this.reads.get(this.tagSource);
    return reads !== undefined && (reads.keys?.has(tag) ?? true);
  }

  /** The load has itself replaced the entry, under `refreshCache`, so only later writes count. */
  replaced(source: Source, key: Key): void {
    this.reads.get(source)?.keys?.set(key, moment());
  }

  expiresBy(time: number): void {
    if (time < this.expiresAt) [this.expiresAt, this.snapshot] = [time, undefined];
  }

  /** Gives a promise if there is more to come in a moment, as from an Observable whose first emission was enough. */
  settle(): Promise<unknown> | undefined {
    return this.running.size > 0 ? setImmediate() : undefined;
  }

  /** Records the worst case for each load beneath it that is still running. */
  close(): void {
    for (const assumeWorst of this.running) assumeWorst();
    this.running.clear();
  }

  /** The first dependency that this process has seen a write to since it was read, in words. */
  findChanged(): string | undefined {
    for (const [source, { keys, earliest }] of this.reads) {
      if (source.log.isQuietSince(earliest)) continue;
      if (!keys) return source.describe(undefined);
      for (const [key, readAt] of keys) if (source.log.changed(key, readAt)) return source.describe(key);
    }
    return undefined;
  }
}
