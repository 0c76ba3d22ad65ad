import type { AreaConfig, CacheManagerImpl, NamedCache } from '../cache/index.js';
import { namespacesOf } from '../decorators/namespace-records.js';
import { cacheOfNamespace } from '../decorators/namespace-matches.js';
import type { Weaver } from './weaver.js';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
] as const;

function formatDuration(ms: number): string {
  const [unit, size] = UNITS.find(([, one]) => ms % one === 0) ?? [];
  return size ? `${ms / size}${unit}` : 'forever';
}

function describe({ name, area, config, storage }: NamedCache): string {
  const facts = [
    config.cacheType,
    `expire ${typeof config.expire === 'number' ? formatDuration(config.expire) : 'by function'}`,
  ];
  const policy = config.customEviction ? 'custom eviction' : config.eviction;
  if (storage.local)
    facts.push(policy === 'NONE' ? 'unbounded' : `${policy} up to ${config.localLimit} entries`);
  if (config.readOnly) facts.push('read-only');
  if (config.track) facts.push('tracked');
  if (config.scoped) facts.push('scoped');
  if (!config.enabled) facts.push('only under @EnableCache');
  return `Cache ${JSON.stringify(name)} in area ${JSON.stringify(area)}: ${facts.join(', ')}`;
}

/** Globs don't show which methods they match, so each class with a namespace gets a line that lists them. */
function describeNamespaces({ inNamespaces }: Weaver): string[] {
  const active = [...inNamespaces].filter(([binding]) => binding.advice);
  return [...new Set(active.map(([, type]) => type))].map((type) => {
    const methods = active.filter(([, owner]) => owner === type).map(([{ decorated }]) => decorated);
    const namesOf = (decorator: string): string =>
      methods
        .filter(({ uses }) => uses.some((use) => use.decorator === decorator))
        .map(({ site }) => String(site.name))
        .join(', ') || 'none';
    const { name } = cacheOfNamespace(type, namespacesOf(type)[0]!);
    return `Namespace ${JSON.stringify(name)} of ${type.name}: reads ${namesOf('Cached')}; writes ${namesOf('CacheInvalidate')}`;
  });
}

/** A default `softTimeout` is of use if any cache that inherits it may have a stale value. */
function hasIdleSoftTimeout({ config, caches }: CacheManagerImpl): boolean {
  const areas = [...config.areas.values()].filter(({ defaults }) => defaults.softTimeout);
  const keepsStale = ({ name, defaults }: AreaConfig): boolean =>
    defaults.staleIfError !== undefined ||
    caches.all.some((cache) => cache.area === name && cache.config.staleIfError > 0);
  return areas.length > 0 && !areas.some(keepsStale);
}

/** Logs one line for each cache, and the warnings that need the whole app to be known. */
export function reportBoot(manager: CacheManagerImpl, weaver: Weaver): void {
  const { caches, config } = manager;
  const { logger } = manager.reporter;
  if (!config.enabled)
    logger.warn('Caching is switched off: reads bypass the cache, and writes still remove.');
  for (const cache of caches.all) logger.log(describe(cache));
  for (const line of describeNamespaces(weaver)) logger.log(line);
  for (const warning of weaver.droppedWrites()) logger.warn(warning);
  weaver.checks.start();
  if (hasIdleSoftTimeout(manager)) {
    logger.warn(
      'The default `softTimeout` (CACHE_SOFT_TIMEOUT) has no effect, since no cache that inherits it keeps a stale value: set `staleIfError` (CACHE_STALE_IF_ERROR) too.',
    );
  }

  const exposed = weaver.generatedNames.readers.filter(({ use }) => {
    const cache = caches.find(use.name, use.area);
    return cache?.storage.remote && config.areas.get(cache.area)?.keyPrefix === undefined;
  });
  if (exposed.length === 0) return;
  const names = exposed.map(({ use }) => use.name).join(', ');
  logger.warn(
    `These caches have generated names under the default prefix, so another service on the same Redis may share them: ${names}. Set CACHE_KEY_PREFIX (\`keyPrefix\`), or give each a \`name\`.`,
  );
}
