import type { AreaOptions, RedisConnection } from '../../cache/index.js';
import type { CacheModuleOptions } from '../cache-module.options.js';
import { groupVariables } from './group-variables.js';
import { readRedis } from './read-redis.js';
import { completeFromVariables } from './redis-in-code.js';
import type { Findings, VariableGroup } from './variable-group.js';
import {
  DEFAULTS_VARIABLES,
  METHOD_VARIABLES,
  MODULE_VARIABLES,
  PREFIX_VARIABLES,
  UNIT_VARIABLES,
} from './variables.js';

export interface EnvironmentReading extends Findings {
  /** Only what was set and valid. */
  options: CacheModuleOptions;
  /** What to use in place of a `redis` in code that the variables add to, by area. The module's has none. */
  completed?: ReadonlyMap<string | undefined, RedisConnection>;
}

const isFilled = (object: object): boolean => Object.keys(object).length > 0;

function readArea(group: VariableGroup, hasRedisInCode: boolean): AreaOptions {
  const options: AreaOptions = group.readAll(PREFIX_VARIABLES);
  const redis = hasRedisInCode ? undefined : readRedis(group);
  if (redis) options.redis = redis;

  const own = group.readAll(UNIT_VARIABLES);
  const defaults = { ...own, ...group.readAll(DEFAULTS_VARIABLES, own.timeUnit) };
  if (isFilled(defaults)) options.defaults = defaults;
  return options;
}

/**
 * Reads the `CACHE_*` variables. It never throws, and no message holds a password.
 *
 * @param knownAreas The area names in the code, which `CACHE_AREA_<AREA>_…` matches ignoring case and separators.
 * @param code The options in code, unchecked.
 */
export function readEnvironment(
  env: Record<string, string | undefined>,
  knownAreas: readonly string[],
  code?: Pick<CacheModuleOptions, 'redis' | 'areas'>,
): EnvironmentReading {
  const findings: Findings = { problems: [], warnings: [] };
  const { module, areas } = groupVariables(env, knownAreas, findings);
  const completed = new Map<string | undefined, RedisConnection>();
  const read = (group: VariableGroup, area?: string): AreaOptions => {
    const inCode = (area === undefined ? code : code?.areas?.[area])?.redis;
    const connection = inCode && completeFromVariables(group, inCode);
    if (connection) completed.set(area, connection);
    return readArea(group, Boolean(inCode));
  };
  const options: CacheModuleOptions = { ...module.readAll(MODULE_VARIABLES), ...read(module) };

  const methods = module.readAll(METHOD_VARIABLES);
  if (isFilled(methods)) options.methods = methods;

  const areaOptions = [...areas]
    .map(([name, group]) => [name, read(group, name)] as const)
    .filter(([, area]) => isFilled(area));
  if (areaOptions.length > 0) options.areas = Object.fromEntries(areaOptions);

  const reading = { options, problems: [...new Set(findings.problems)], warnings: findings.warnings };
  return completed.size > 0 ? { ...reading, completed } : reading;
}
