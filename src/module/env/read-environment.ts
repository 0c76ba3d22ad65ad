import type { AreaOptions } from '../../cache/config/options.js';
import type { CacheModuleOptions } from '../cache-module.options.js';
import { groupVariables } from './group-variables.js';
import { readRedis } from './read-redis.js';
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
}

const isFilled = (object: object): boolean => Object.keys(object).length > 0;

function readArea(group: VariableGroup): AreaOptions {
  const options: AreaOptions = group.readAll(PREFIX_VARIABLES);
  const redis = readRedis(group);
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
 */
export function readEnvironment(
  env: Record<string, string | undefined>,
  knownAreas: readonly string[],
): EnvironmentReading {
  const findings: Findings = { problems: [], warnings: [] };
  const { module, areas } = groupVariables(env, knownAreas, findings);
  const options: CacheModuleOptions = { ...module.readAll(MODULE_VARIABLES), ...readArea(module) };

  const methods = module.readAll(METHOD_VARIABLES);
  if (isFilled(methods)) options.methods = methods;

  const areaOptions = [...areas]
    .map(([name, group]) => [name, readArea(group)] as const)
    .filter(([, area]) => isFilled(area));
  if (areaOptions.length > 0) options.areas = Object.fromEntries(areaOptions);

  return { options, problems: [...new Set(findings.problems)], warnings: findings.warnings };
}
