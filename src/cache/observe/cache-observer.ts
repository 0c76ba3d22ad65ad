import { channel } from 'node:diagnostics_channel';
import type { CacheEvents } from '../api/events.js';
import type { CacheManager } from '../api/manager-api.js';
import type { CacheStats } from '../api/stats.js';
import { resumeTimers } from '../context/timers.js';
import { CacheError, type CacheErrorCode, messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import { clip } from './describe-key.js';
import type { Reporter } from './reporter.js';

interface EventChannel<Message> {
  readonly hasSubscribers: boolean;
  publish(message: Message): void;
}

const open = (event: keyof CacheEvents) => channel(`nestjs-method-cache:${event}`);

export const channels: { readonly [Event in keyof CacheEvents]: EventChannel<CacheEvents[Event]> } = {
  hit: open('hit'),
  miss: open('miss'),
  load: open('load'),
  write: open('write'),
  tags: open('tags'),
  eviction: open('eviction'),
  error: open('error'),
  breaker: open('breaker'),
  mismatch: open('mismatch'),
};

class Counters {
  localHits = 0;
  remoteHits = 0;
  misses = 0;
  staleHits = 0;
  loads = 0;
  loadErrors = 0;
  totalLoadTime = 0;
  maxLoadTime = 0;
  writes = 0;
  evictions = 0;
  mismatches = 0;
  refusals = 0;
}

const quote = (key: Key): string => JSON.stringify(String(key));

/** Turns what happens in one cache into counters, events and log lines. */
export class CacheObserver {
  readonly counters = new Counters();
  /** How messages name the cache. */
  readonly label: string;

  constructor(
    private readonly subject: { manager: CacheManager; area: string; name: string },
    private readonly reporter: Reporter,
    private readonly debug: boolean,
  ) {
    this.label = `cache ${quote(subject.name)}`;
  }

  stats(size: number, refreshTasks: number): CacheStats {
    const { counters, subject } = this;
    const hits = counters.localHits + counters.remoteHits;
    const hitRate = hits && hits / (hits + counters.misses);
    const averageLoadTime = counters.loads && counters.totalLoadTime / counters.loads;
    const { area, name } = subject;
    return { area, name, size, refreshTasks, hits, ...counters, hitRate, averageLoadTime };
  }

  resetStats(): void {
    Object.assign(this.counters, new Counters());
  }

  hit(key: Key, tier: CacheEvents['hit']['tier'], method: string): void {
    resumeTimers();
    if (tier === 'remote') this.counters.remoteHits++;
    else if (tier === 'stale') this.counters.staleHits++;
    else this.counters.localHits++;
    if (channels.hit.hasSubscribers) channels.hit.publish({ ...this.subject, key: String(key), tier });
    if (this.debug) this.explain(method, `${tier} hit`, key);
  }

  miss(key: Key, reason: string, method: string): void {
    resumeTimers();
    this.counters.misses++;
    if (channels.miss.hasSubscribers) channels.miss.publish({ ...this.subject, key: String(key) });
    if (this.debug) this.explain(method, `miss, since ${reason}`, key);
  }

  /** Counts a load that began at `startedAt`, by `performance.now()`. */
  loaded(key: Key, method: string, startedAt: number, failed: boolean, error?: unknown): void {
    const { counters } = this;
    const duration = Math.max(0, performance.now() - startedAt);
    counters.loads++;
    counters.totalLoadTime += duration;
    counters.maxLoadTime = Math.max(counters.maxLoadTime, duration);
    if (failed) counters.loadErrors++;
    if (channels.load.hasSubscribers) {
      channels.load.publish({ ...this.subject, key: String(key), method, duration, failed, error });
    }
  }

  wrote(kind: CacheEvents['write']['kind'], key?: Key): void {
    resumeTimers();
    this.counters.writes++;
    if (channels.write.hasSubscribers)
      channels.write.publish({ ...this.subject, key: key?.toString(), kind });
    if (this.debug) this.explain('write', kind, key);
  }

  evicted(key: Key): void {
    this.counters.evictions++;
    if (channels.eviction.hasSubscribers) channels.eviction.publish({ ...this.subject, key: String(key) });
  }

  /** `shownKey` is the key for the log. `thrown` names the error that the source gave in place of a value. */
  mismatch(key: Key, shownKey: string, method: string, path: string, thrown?: string): void {
    this.counters.mismatches++;
    channels.mismatch.publish({ ...this.subject, key: String(key), method, path });
    const advice =
      'A write to the source has no @CacheInvalidate or @CacheUpdate, or the key leaves something out';
    const where = thrown === undefined ? ` at ${clip(path)}` : `, which now throws ${clip(thrown)}`;
    this.warn(
      method,
      `mismatch${where}`,
      `key ${shownKey} differs from the source${where}, and was evicted. ${advice}.`,
    );
  }

  /** Says, under `debug`, what became of a call. */
  explain(method: string, outcome: string, key?: Key): void {
    if (!this.debug) return;
    this.reporter.logger.debug(
      `${method}, ${this.label}${key === undefined ? '' : `, key ${quote(key)}`}: ${outcome}`,
    );
  }

  warn(method: string, topic: string, message: string): void {
    this.reporter.report('warn', `${this.label} ${method} ${topic}`, `${method}, ${this.label}: ${message}`);
  }

  /** Reports a fault that the caller is spared. `outcome` says what happens instead. */
  fault(
    method: string,
    outcome: string,
    error: unknown,
    fallback: CacheErrorCode = 'CACHE_EXPRESSION',
  ): void {
    const code = error instanceof CacheError ? error.code : fallback;
    const message = `${method}, ${this.label}: ${outcome}: ${messageOf(error)} [${code}]`;
    channels.error.publish({ ...this.subject, code, message });
    const isRefusal = code === 'CACHE_INVALID_VALUE';
    if (isRefusal) this.counters.refusals++;
    this.reporter.report('error', `${this.label} ${method} ${code} ${isRefusal ? '' : outcome}`, message);
    this.explain(method, outcome);
  }
}
