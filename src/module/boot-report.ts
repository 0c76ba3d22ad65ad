import type { CacheEngine } from '../cache/cache-engine.js';
import type { CacheRuntime } from '../cache/cache-runtime.js';
import type { AreaConfig } from '../cache/config/manager-config.js';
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

function describe({ name, area, state: { config }, shared }: CacheEngine): string {
  const facts = [
    config.cacheType,
    `expire ${typeof config.expire === 'number' ? formatDuration(config.expire) : 'by function'}`,
  ];
  if (shared.local)
    facts.push(
      config.eviction === 'NONE' ? 'unbounded' : `${config.eviction} up to ${config.localLimit} entries`,
    );
  if (config.readOnly) facts.push('read-only');
  if (config.scoped) facts.push('scoped');
  if (!config.enabled) facts.push('only under @EnableCache');
  return `Cache ${JSON.stringify(name)} in area ${JSON.stringify(area)}: ${facts.join(', ')}`;
}

/** A default `softTimeout` is of use if any cache that inherits it may have a stale value. */
function hasIdleSoftTimeout({ config, registry }: CacheRuntime): boolean {
  const areas = [...config.areas.values()].filter(({ defaults }) => defaults.softTimeout);
  const keepsStale = ({ name, defaults }: AreaConfig): boolean =>
    defaults.staleIfError !== undefined ||
    registry.engines.some(({ area, state }) => area === name && state.config.staleIfError > 0);
  return areas.length > 0 && !areas.some(keepsStale);
}

/** Logs one line for each cache, and the warnings that need the whole app to be known. */
export function reportBoot(runtime: CacheRuntime, weaver: Weaver): void {
  const { registry, config } = runtime;
  const { logger } = runtime.reporter;
  if (!config.enabled)
    logger.warn('Caching is switched off: reads bypass the cache, and writes still remove.');
  for (const engine of registry.engines) logger.log(describe(engine));
  for (const warning of weaver.droppedWrites()) logger.warn(warning);
  if (hasIdleSoftTimeout(runtime)) {
    logger.warn(
      'The default `softTimeout` (CACHE_SOFT_TIMEOUT) has no effect, since no cache that inherits it keeps a stale value: set `staleIfError` (CACHE_STALE_IF_ERROR) too.',
    );
  }

  const exposed = [...weaver.generatedNames].filter(([, { use }]) => {
    const engine = registry.find(use.name, use.area);
    return engine?.shared.remote && config.areas.get(engine.area)?.keyPrefix === undefined;
  });
  if (exposed.length === 0) return;
  const names = exposed.map(([name]) => name).join(', ');
  logger.warn(
    `These caches have generated names under the default prefix, so another service on the same Redis may share them: ${names}. Set CACHE_KEY_PREFIX (\`keyPrefix\`), or give each a \`name\`.`,
  );
}
