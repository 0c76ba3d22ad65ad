import type { CacheType, Eviction } from '../api/enums.js';
import type { EvictionPolicyFactory } from '../api/eviction-policy.js';
import type { Class } from '../api/options.js';
import type { CacheSettings, ComputedExpiry } from './cache-settings.js';
import { problemOfFactory } from './eviction-setting.js';
import type { Report } from './fields.js';
import type { Refresh } from './load-settings.js';
import type { AreaConfig, ManagerConfig } from './manager-config.js';

/** What the users of a cache have declared about it. */
export interface Declaration {
  readonly settings: CacheSettings;
  /** A synchronous method reads it. */
  readonly synchronous?: boolean;
  /** A method gives its entries tags. */
  readonly tagged?: boolean;
  /** A method refreshes it. */
  readonly refreshed?: boolean;
}

/** Every setting of one cache. Durations are milliseconds, and `Infinity` stands for no limit. */
export interface CacheConfig extends Pick<
  CacheSettings,
  'serialPolicy' | 'keyConvertor' | 'version' | 'staleWhen' | 'nullExpire' | 'timeUnit'
> {
  readonly cacheType: CacheType;
  readonly expire: number | ComputedExpiry;
  readonly localExpire: number;
  readonly expireAfterAccess: number;
  readonly jitter: number;
  readonly cacheNullValue: boolean;
  readonly localLimit: number;
  readonly localMaxBytes: number;
  /** `LRU` under a user's own policy, which falls back on it. */
  readonly eviction: Eviction;
  readonly customEviction: EvictionPolicyFactory | undefined;
  readonly keepRecent: number;
  readonly flushInterval: number;
  readonly readOnly: boolean;
  readonly syncLocal: boolean;
  /** `syncLocal` is `'strict'`. */
  readonly isStrict: boolean;
  readonly enabled: boolean;
  readonly types: readonly Class[];
  /** Zero when off. */
  readonly staleIfError: number;
  readonly softTimeout: number;
  readonly loadTimeout: number;
  readonly verify: number;
  readonly verifyIgnore: readonly string[];
  readonly track: boolean;
  readonly requestCopy: boolean;
  readonly scoped: boolean;
  readonly tagged: boolean;
}

/** Where the findings about a cache go. */
export interface Findings {
  readonly problem: Report;
  readonly warning: Report;
  /** The cache asks for Redis, and its area has none. */
  readonly lacksRemote: () => void;
}

/** An entry's age is told from its remaining life, so even `'forever'` must be finite here. */
const LONGEST_STALE = 100 * 365 * 86_400_000;

const LOCAL_TIER = ['localExpire', 'expireAfterAccess', 'localLimit', 'localMaxBytes', 'eviction'] as const;

/** The options that each type has no use for. */
const UNUSED: Record<CacheType, readonly (keyof CacheSettings)[]> = {
  LOCAL: [],
  BOTH: [],
  REMOTE: LOCAL_TIER,
  REQUEST: [
    'expireAfterAccess',
    'localMaxBytes',
    'eviction',
    'staleIfError',
    'softTimeout',
    'verify',
    'verifyIgnore',
    'requestCopy',
  ],
};

/** Whether a cache holds entries in this process. */
export const holdsEntries = ({ cacheType, requestCopy }: CacheConfig): boolean =>
  cacheType !== 'REMOTE' || requestCopy;

export const hasLocalTier = ({ cacheType }: CacheConfig): boolean =>
  cacheType === 'LOCAL' || cacheType === 'BOTH';

/** Whether a cache's entries never leave this process. */
export const staysInProcess = ({ cacheType }: CacheConfig): boolean =>
  cacheType === 'LOCAL' || cacheType === 'REQUEST';

/** Whether the garbage collector may take the local tier's values. */
export const holdsWeakly = ({ eviction }: CacheConfig): boolean => eviction === 'WEAK' || eviction === 'SOFT';

const isRemote = (type: CacheType | undefined): boolean => type === 'REMOTE' || type === 'BOTH';

function chooseType(
  own: CacheSettings,
  synchronous: boolean,
  area: AreaConfig,
  manager: ManagerConfig,
  findings: Findings,
): CacheType {
  const asked = own.cacheType ?? area.defaults.cacheType;
  if (synchronous) {
    if (isRemote(own.cacheType)) {
      findings.problem(
        `a synchronous method can't wait for Redis, so \`cacheType\` can't be ${own.cacheType}: use LOCAL or REQUEST, or make the method async.`,
      );
    }
    return asked === 'REQUEST' ? asked : 'LOCAL';
  }
  if (area.remote) return asked ?? 'REMOTE';
  if (manager.requireRemote && (asked === undefined || isRemote(asked))) {
    findings.problem(
      `area "${area.name}" has no Redis, and \`requireRemote\` is on: set CACHE_REDIS_URL or \`redis\`, or use cacheType LOCAL.`,
    );
  } else if (isRemote(asked) && !manager.isLocalOnly) {
    findings.lacksRemote();
  }
  return asked === 'REQUEST' ? asked : 'LOCAL';
}

function check(
  config: CacheConfig,
  own: CacheSettings,
  declared: Declaration,
  manager: ManagerConfig,
  findings: Findings,
): void {
  const { problem, warning } = findings;
  if (config.scoped && !manager.runInScope && (declared.refreshed || config.verify > 0)) {
    problem(
      'it loads in the background under a `keyScope`: set `runInScope` on the module, or `scoped: false`.',
    );
  }
  if (!config.staleIfError && (own.softTimeout || (own.staleWhen && !config.verify))) {
    problem('`softTimeout` and `staleWhen` need a stale value to serve: set `staleIfError` too.');
  }
  if (declared.synchronous && (own.softTimeout || own.loadTimeout)) {
    problem(
      "a synchronous method can't be timed out: remove `softTimeout` and `loadTimeout`, or make it async.",
    );
  }
  if (declared.refreshed && config.cacheType === 'REQUEST') {
    problem('a REQUEST cache ends with its request: remove @CacheRefresh, or use another `cacheType`.');
  }
  if (own.nullExpire && !config.cacheNullValue) {
    warning('`nullExpire` has no effect while null is not cached: set `cacheNullValue: true`.');
  }
  if (config.eviction === 'NONE' && (own.localLimit || own.localMaxBytes)) {
    warning(
      'eviction NONE is unbounded, so `localLimit` and `localMaxBytes` have no effect: choose another policy.',
    );
  }
  const hasLocal = hasLocalTier(config);
  if (own.keepRecent !== undefined && !(hasLocal && holdsWeakly(config))) {
    warning(
      '`keepRecent` has an effect only on a LOCAL or BOTH cache with eviction SOFT or WEAK: remove it.',
    );
  }
  const policyProblem =
    hasLocal && config.customEviction && problemOfFactory(config.customEviction, config.localLimit);
  if (policyProblem) problem(policyProblem);
  for (const name of UNUSED[config.cacheType]) {
    const limitsCopies = config.requestCopy && (name === 'localLimit' || name === 'localExpire');
    const others = name === 'requestCopy' ? 'LOCAL, REMOTE or BOTH' : 'LOCAL or BOTH';
    if (own[name] && !limitsCopies)
      warning(`\`${name}\` has no effect on a ${config.cacheType} cache: remove it, or use ${others}.`);
  }
}

/** Warns of one method's refresh settings that defeat the refresh. */
export function checkRefresh(
  { interval, idleLimit }: Refresh,
  { expire }: CacheConfig,
  warning: Report,
): void {
  if (typeof expire === 'number' && interval >= expire) {
    warning(
      '`refresh` is not shorter than `expire`, so entries expire before they are refreshed: shorten it, or raise `expire`.',
    );
  }
  if (idleLimit < interval) {
    warning(
      '`stopRefreshAfterLastAccess` is shorter than `refresh`, so a key can stop before its first refresh: raise it.',
    );
  }
}

/** Applies the precedence: declaration, `caches`, the area's defaults, the built-in defaults. */
export function resolveCacheConfig(
  name: string,
  declared: Declaration,
  area: AreaConfig,
  manager: ManagerConfig,
  findings: Findings,
): CacheConfig {
  const listed = manager.caches.get(name)?.settingsIn(area);
  const own = { ...listed, ...declared.settings };
  const given = { ...area.defaults, ...own };
  const isStrict = area.remote !== undefined && given.syncLocal === 'strict';
  const cacheType = chooseType(own, declared.synchronous ?? false, area, manager, findings);
  if (isStrict && area.remote.store && (cacheType !== 'REMOTE' || given.requestCopy)) {
    findings.warning(
      "a custom store can't confirm writes, so with `syncLocal: 'strict'` the cache keeps no local copies: use Redis, or `syncLocal: true`.",
    );
  }
  const bounded = given.eviction !== 'NONE';
  const lasting = cacheType !== 'REQUEST';
  const config: CacheConfig = Object.freeze({
    cacheType,
    expire: given.expire ?? 3_600_000,
    timeUnit: given.timeUnit,
    localExpire: given.localExpire ?? Infinity,
    expireAfterAccess: given.expireAfterAccess ?? Infinity,
    jitter: given.jitter ?? 0,
    cacheNullValue: given.cacheNullValue ?? false,
    nullExpire: given.nullExpire,
    localLimit: bounded ? (given.localLimit ?? 1024) : Infinity,
    localMaxBytes: bounded ? (given.localMaxBytes ?? Infinity) : Infinity,
    eviction: typeof given.eviction === 'function' ? 'LRU' : (given.eviction ?? 'AUTO'),
    customEviction: typeof given.eviction === 'function' ? given.eviction : undefined,
    keepRecent: given.keepRecent ?? 256,
    flushInterval: given.flushInterval ?? Infinity,
    readOnly: given.readOnly ?? false,
    syncLocal: area.remote !== undefined && given.syncLocal !== false,
    isStrict,
    enabled: given.enabled ?? true,
    serialPolicy: given.serialPolicy,
    keyConvertor: given.keyConvertor,
    types: [...new Set([area.defaults, listed, own].flatMap((from) => from?.types ?? []))],
    version: given.version,
    staleIfError: lasting ? Math.min(given.staleIfError ?? 0, LONGEST_STALE) : 0,
    staleWhen: given.staleWhen,
    softTimeout: given.softTimeout ?? Infinity,
    loadTimeout: given.loadTimeout ?? Infinity,
    verify: lasting ? (given.verify ?? 0) : 0,
    verifyIgnore: [...(given.verifyIgnore ?? [])],
    track: given.track ?? false,
    requestCopy: lasting && (given.requestCopy ?? false),
    scoped: manager.keyScope !== undefined && (given.scoped ?? true),
    tagged: declared.tagged ?? false,
  });
  if (new Set(config.types.map((type) => type.name)).size < config.types.length) {
    findings.problem('two classes in `types` have the same name: rename one, or give it a codec.');
  }
  check(config, own, declared, manager, findings);
  return config;
}
