import type { BatchObservableCallback, Meter } from '@opentelemetry/api';
import type { CacheManager } from '../../cache/index.js';
import { cacheAttributes } from './attributes.js';

function createInstruments(meter: Meter) {
  const counter = (name: string, unit: string, description: string) =>
    meter.createObservableCounter(`method_cache.${name}`, { unit, description });
  const gauge = (name: string, unit: string, description: string) =>
    meter.createObservableGauge(`method_cache.${name}`, { unit, description });
  return {
    hits: counter('hits', '{read}', 'Reads answered from the cache.'),
    misses: counter('misses', '{read}', 'Reads that found no fresh entry.'),
    staleHits: counter('stale_hits', '{read}', 'Misses answered with a stale value.'),
    writes: counter('writes', '{write}', 'Puts, removals and clears.'),
    evictions: counter('evictions', '{entry}', 'Local entries that made room or were collected.'),
    mismatches: counter('mismatches', '{entry}', 'Cached values that differed from the source.'),
    refusals: counter('refusals', '{value}', 'Values that could not be stored.'),
    size: gauge('entries', '{entry}', 'Entries in the local tier.'),
    refreshTasks: gauge('refresh_tasks', '{key}', 'Keys being kept fresh.'),
    degraded: gauge('remote.degraded', '', '1 while the remote store or its broadcasts fail.'),
    breakerOpen: gauge('remote.breaker_open', '', '1 while no commands are sent to the remote store.'),
    feedUp: gauge('feed.up', '', "1 while the database's changes are being read."),
    feedLag: gauge('feed.lag', 's', 'Time since the moment up to which every change has been applied.'),
    queuedWrites: gauge('remote.queued_writes', '{write}', 'Writes that wait for the remote store.'),
  };
}

const AS_COUNTED = [
  'misses',
  'staleHits',
  'writes',
  'evictions',
  'mismatches',
  'refusals',
  'size',
  'refreshTasks',
] as const;

/** Reads `stats()` and `health()` whenever metrics are collected. Returns the function that ends this. */
export function observeState(meter: Meter, manager: CacheManager): () => void {
  const instruments = createInstruments(meter);
  const observed = Object.values(instruments);
  let source: Pick<CacheManager, 'stats' | 'health'> = manager;

  const collect: BatchObservableCallback = (result) => {
    for (const row of source.stats()) {
      const cache = cacheAttributes(row);
      result.observe(instruments.hits, row.localHits, { ...cache, 'cache.tier': 'local' });
      result.observe(instruments.hits, row.remoteHits, { ...cache, 'cache.tier': 'remote' });
      for (const field of AS_COUNTED) result.observe(instruments[field], row[field], cache);
    }
    const areas = source.health();
    const feed = areas[0]?.feed;
    if (feed) {
      result.observe(instruments.feedUp, Number(feed.status === 'up'));
      result.observe(instruments.feedLag, feed.lag / 1000);
    }
    for (const row of areas.filter(({ status }) => status !== 'local')) {
      const area = cacheAttributes(row);
      result.observe(instruments.degraded, Number(row.status === 'degraded'), area);
      result.observe(instruments.breakerOpen, Number(row.breaker === 'open'), area);
      result.observe(instruments.queuedWrites, row.queuedWrites, area);
    }
    // Not at once, since the SDK is walking its list of callbacks.
    if (source !== manager)
      void Promise.resolve().then(() => meter.removeBatchObservableCallback(collect, observed));
  };
  meter.addBatchObservableCallback(collect, observed);

  // An SDK is usually shut down after the app, and its last collection should get the final counts.
  return () => {
    const [stats, health] = [manager.stats(), manager.health()];
    source = { stats: () => stats, health: () => health };
  };
}
