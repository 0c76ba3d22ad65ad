import * as form from './value-forms.js';
import { type CacheOptions, CacheType, Eviction, oneOf, TimeUnit } from '../../cache/index.js';
import type { CacheModuleOptions } from '../cache-module.options.js';

/** For each option, its variable (without `CACHE_` or `CACHE_AREA_<AREA>_`) and the form of its value. */
export type VariableTable<Options> = {
  readonly [Option in keyof Options]?: readonly [name: string, form: form.Form<Options[Option]>];
};

export const MODULE_VARIABLES: VariableTable<CacheModuleOptions> = {
  enabled: ['ENABLED', form.flag],
  debug: ['DEBUG', form.flag],
  basePackages: ['BASE_PACKAGES', form.list],
  remoteTimeout: ['REMOTE_TIMEOUT', form.timeout],
  outageExpire: ['OUTAGE_EXPIRE', form.duration],
  requireRemote: ['REQUIRE_REMOTE', form.flag],
  penetrationProtect: ['PENETRATION_PROTECT', form.flag],
  invalidateOnError: ['INVALIDATE_ON_ERROR', form.flag],
  maxValueSize: ['MAX_VALUE_SIZE', form.size],
  statInterval: ['STAT_INTERVAL', form.orOff(form.duration, undefined)],
  requestCache: ['REQUEST_CACHE', form.flag],
};

export const METHOD_VARIABLES: VariableTable<NonNullable<CacheModuleOptions['methods']>> = {
  include: ['INCLUDE_METHODS', form.list],
  exclude: ['EXCLUDE_METHODS', form.list],
};

export const PREFIX_VARIABLES: VariableTable<{ keyPrefix?: string }> = {
  keyPrefix: ['KEY_PREFIX', form.anyText],
};

/** Read before the other defaults, whose bare numbers count in it. */
export const UNIT_VARIABLES: VariableTable<CacheOptions> = {
  timeUnit: ['TIME_UNIT', oneOf(Object.values(TimeUnit))],
};

export const DEFAULTS_VARIABLES: VariableTable<CacheOptions> = {
  cacheType: ['TYPE', oneOf(Object.values(CacheType))],
  expire: ['EXPIRE', form.duration],
  localExpire: ['LOCAL_EXPIRE', form.duration],
  expireAfterAccess: ['EXPIRE_AFTER_ACCESS', form.orOff(form.duration, 'off')],
  jitter: ['JITTER', form.orOff(form.share, 0)],
  cacheNullValue: ['NULL_VALUE', form.flag],
  nullExpire: ['NULL_EXPIRE', form.duration],
  localLimit: ['LOCAL_LIMIT', form.count],
  localMaxBytes: ['LOCAL_MAX_BYTES', form.orOff(form.size, 'off')],
  eviction: ['EVICTION', oneOf(Object.values(Eviction))],
  keepRecent: ['KEEP_RECENT', form.orOff(form.count, 0)],
  flushInterval: ['FLUSH_INTERVAL', form.orOff(form.duration, 'off')],
  readOnly: ['READ_ONLY', form.flag],
  syncLocal: ['SYNC_LOCAL', form.flagOrStrict],
  keyConvertor: ['KEY_CONVERTOR', form.orOff(oneOf(['sorted'] as const), 'off')],
  version: ['VERSION', form.anyText],
  staleIfError: ['STALE_IF_ERROR', form.orOff(form.duration, 'off')],
  softTimeout: ['SOFT_TIMEOUT', form.orOff(form.timeout, 'off')],
  loadTimeout: ['LOAD_TIMEOUT', form.orOff(form.timeout, 'off')],
  verify: ['VERIFY', form.orOff(form.share, 0)],
  track: ['TRACK', form.flag],
  requestCopy: ['REQUEST_COPY', form.flag],
  scoped: ['SCOPED', form.flag],
};

const REDIS_NAMES = [
  'REDIS_URL',
  'REDIS_CLUSTER',
  'REDIS_SENTINELS',
  'REDIS_SENTINEL_NAME',
  'REDIS_SENTINEL_PASSWORD',
  'REDIS_USERNAME',
  'REDIS_PASSWORD',
  'REDIS_TLS',
];

const namesIn = (...tables: Record<string, readonly [string, unknown]>[]): string[] =>
  tables.flatMap((table) => Object.values(table).map(([name]) => name));

/** The variables that an area can have too. */
export const AREA_NAMES = [...REDIS_NAMES, ...namesIn(PREFIX_VARIABLES, UNIT_VARIABLES, DEFAULTS_VARIABLES)];

/** `CachePostgresModule` reads these. */
const POSTGRES_NAMES = ['POSTGRES_URL', 'POSTGRES_INSTALL', 'POSTGRES_TABLES', 'POSTGRES_IGNORE'];

export const ALL_NAMES = [...AREA_NAMES, ...POSTGRES_NAMES, ...namesIn(MODULE_VARIABLES, METHOD_VARIABLES)];
