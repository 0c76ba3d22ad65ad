import type { CacheStore } from '../api/cache-store.js';
import type { AreaOptions, CacheManagerOptions, Codec } from '../api/options.js';
import { cacheFields, type CacheSettings } from './cache-settings.js';
import {
  accepting,
  callback,
  type FieldParser,
  flag,
  hasMethods,
  isRecord,
  listOf,
  orOff,
  parseFields,
  record,
  recordOf,
  type Report,
  text,
  within,
} from './fields.js';
import { parseByteSize, parseDuration, parseTimeout } from './quantities.js';
import { parseConnection, type RedisSource } from './redis-source.js';

export const DEFAULT_AREA = 'default';

export interface AreaConfig {
  readonly name: string;
  readonly remote:
    { redis: RedisSource; store?: undefined } | { store: CacheStore; redis?: undefined } | undefined;
  /** Undefined when no one chose a prefix. */
  readonly keyPrefix: string | undefined;
  readonly defaults: CacheSettings;
}

/** An entry of `caches`. */
export interface ListedCache {
  readonly area: string | undefined;
  readonly settings: CacheSettings;
  /** The settings for the cache of that name in an area, whose `timeUnit` bare numbers fall back to. */
  settingsIn(area: AreaConfig): CacheSettings;
}

/** `CacheManagerOptions`, checked and with every default filled in. */
export interface ManagerConfig {
  readonly enabled: boolean;
  readonly areas: ReadonlyMap<string, AreaConfig>;
  readonly caches: ReadonlyMap<string, ListedCache>;
  readonly remoteTimeout: number;
  readonly outageExpire: number;
  readonly requireRemote: boolean;
  /** Every cache is meant to run in the process, as in a test. */
  readonly isLocalOnly: boolean;
  readonly penetrationProtect: boolean;
  readonly invalidateOnError: boolean;
  readonly maxValueSize: number;
  readonly statInterval: number;
  readonly debug: boolean;
  readonly keyScope: CacheManagerOptions['keyScope'];
  readonly runInScope: CacheManagerOptions['runInScope'];
  readonly codecs: readonly Codec[];
}

const areaFields = {
  redis: parseConnection,
  store: accepting<CacheStore>(
    (value) => hasMethods(value, 'connect', 'read', 'execute', 'close'),
    'use an object that implements CacheStore: connect, read, execute and close',
  ),
  keyPrefix: accepting<string>(
    (value) => typeof value === 'string' && !value.includes('{}'),
    "use text without '{}', which a Redis cluster can't route",
  ),
  defaults: recordOf(Object.keys(cacheFields())),
} satisfies Record<keyof AreaOptions, FieldParser>;

export const managerFields = {
  ...areaFields,
  enabled: flag,
  areas: record,
  caches: record,
  remoteTimeout: parseTimeout,
  outageExpire: parseDuration,
  requireRemote: flag,
  penetrationProtect: flag,
  invalidateOnError: flag,
  maxValueSize: parseByteSize,
  statInterval: orOff(parseDuration),
  debug: flag,
  keyScope: callback<CacheManagerOptions['keyScope']>(),
  runInScope: callback<CacheManagerOptions['runInScope']>(),
  codecs: listOf<Codec>(
    (item) => isRecord(item) && hasMethods(item, 'type', 'encode', 'decode') && typeof item.name === 'string',
    'use a list of { type, name, encode, decode }',
  ),
} satisfies Record<keyof CacheManagerOptions, FieldParser>;

export type ManagerSettings = ReturnType<typeof parseFields<typeof managerFields>>;
type AreaSettings = ReturnType<typeof parseFields<typeof areaFields>>;

/** Lays one source's settings for an area over those of a weaker one. */
function overlay(base: AreaConfig, given: AreaSettings, report: Report): AreaConfig {
  const { redis, store, keyPrefix = base.keyPrefix } = given;
  if (redis && store) report('`redis` and `store` are both set: keep one.');
  const defaults = parseFields(
    given.defaults,
    cacheFields(base.defaults.timeUnit),
    within('`defaults`', report),
  );
  return {
    name: base.name,
    remote: store ? { store } : redis ? { redis } : base.remote,
    keyPrefix,
    defaults: { ...base.defaults, ...defaults },
  };
}

/** Combines the options given in code with those from the environment, which rank below them. */
export function resolveManagerConfig(
  code: ManagerSettings,
  environment: ManagerSettings,
  report: Report,
): ManagerConfig {
  const blank = { name: DEFAULT_AREA, remote: undefined, keyPrefix: undefined, defaults: {} };
  const root = overlay(overlay(blank, environment, report), code, report);
  const areas = new Map<string, AreaConfig>([[DEFAULT_AREA, root]]);
  for (const source of [environment, code]) {
    for (const [name, options] of Object.entries(source.areas ?? {})) {
      const here = within(`area "${name}"`, report);
      const base = areas.get(name) ?? { ...root, name };
      areas.set(name, overlay(base, parseFields(options, areaFields, here), here));
    }
  }

  const caches = new Map<string, ListedCache>();
  for (const [name, options] of Object.entries(code.caches ?? {})) {
    const home = (isRecord(options) && areas.get(options.area as string)) || areas.get(DEFAULT_AREA)!;
    const parse = ({ defaults }: AreaConfig, onProblem: Report) => {
      const { area, ...settings } = parseFields(
        options,
        { ...cacheFields(defaults.timeUnit), area: text },
        onProblem,
      );
      return { area, settings };
    };
    caches.set(name, {
      ...parse(home, within(`caches["${name}"]`, report)),
      settingsIn: (area) => parse(area, () => undefined).settings,
    });
  }

  const given = { ...environment, ...code };
  const codecs = given.codecs ?? [];
  if (new Set(codecs.map((codec) => codec.name)).size < codecs.length) {
    report('two `codecs` have the same name: give each its own.');
  }
  return {
    enabled: code.enabled !== false && environment.enabled !== false,
    areas,
    caches,
    remoteTimeout: given.remoteTimeout ?? 250,
    outageExpire: given.outageExpire ?? 1000,
    requireRemote: given.requireRemote ?? false,
    isLocalOnly: false,
    penetrationProtect: given.penetrationProtect ?? false,
    invalidateOnError: given.invalidateOnError ?? false,
    maxValueSize: given.maxValueSize ?? 8 * 1024 * 1024,
    statInterval: given.statInterval ?? Infinity,
    debug: given.debug ?? false,
    keyScope: given.keyScope,
    runInScope: given.runInScope,
    codecs,
  };
}
