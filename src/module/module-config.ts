import {
  accepting,
  type Class,
  type FieldParser,
  flag,
  isRecord,
  listOf,
  type ManagerConfig,
  managerFields,
  parseFields,
  type Report,
  resolveManagerConfig,
  within,
} from '../cache/index.js';
import type { CacheModuleOptions } from './cache-module.options.js';
import { readEnvironment } from './env/read-environment.js';

export interface ModuleConfig extends Pick<CacheModuleOptions, 'basePackages' | 'methods'> {
  readonly manager: ManagerConfig;
  readonly requestCache: boolean;
}

const globs = listOf<string>(
  (item) => typeof item === 'string' && item !== '',
  "use a list of globs, such as ['UserService.find*']",
);

const moduleFields = {
  ...managerFields,
  basePackages: listOf<Class | string>(
    (item) => typeof item === 'function' || (typeof item === 'string' && item !== ''),
    'use a list of module classes or name globs; an undefined one points to a circular import',
  ),
  methods: accepting<Record<string, unknown>>(isRecord, 'use { include, exclude }, each a list of globs'),
  requestCache: flag,
} satisfies Record<keyof CacheModuleOptions, FieldParser>;

const orAll = <T>(list: readonly T[] | undefined): readonly T[] | undefined =>
  list?.length ? list : undefined;

/** Checks the options and the environment, and combines them. `areas` are those that decorators name. */
export function resolveModuleConfig(
  options: unknown,
  areas: readonly string[],
  report: Report,
  warn: Report,
): ModuleConfig {
  const here = within('CacheModule', report);
  const code = parseFields(options, moduleFields, here);
  const cacheAreas = Object.values(code.caches ?? {}).map(
    (cache) => (cache as { area?: unknown } | null)?.area,
  );
  const knownAreas = [
    ...Object.keys(code.areas ?? {}),
    ...areas,
    ...cacheAreas.filter((area) => typeof area === 'string'),
  ];
  const reading = readEnvironment(process.env, [...new Set(knownAreas)], options as CacheModuleOptions);
  for (const [area, redis] of reading.completed ?? []) {
    if (area === undefined) code.redis = managerFields.redis(redis);
    else code.areas = { ...code.areas, [area]: { ...(code.areas?.[area] as object), redis } };
  }
  reading.problems.forEach((problem) => report(problem));
  reading.warnings.forEach((warning) => warn(warning));
  const environment = parseFields(reading.options, moduleFields, within('The environment', report));

  const { include, exclude } = {
    ...reading.options.methods,
    ...parseFields(code.methods, { include: globs, exclude: globs }, within('`methods`', here)),
  };
  return {
    manager: resolveManagerConfig(code, environment, here),
    basePackages: orAll(code.basePackages ?? environment.basePackages),
    methods: { include: orAll(include), exclude },
    requestCache: code.requestCache ?? environment.requestCache ?? false,
  };
}

/** Makes `track` the default of every area that doesn't set it. */
export function trackedByDefault(config: ManagerConfig): ManagerConfig {
  const areas = [...config.areas].map(
    ([name, area]) => [name, { ...area, defaults: { track: true, ...area.defaults } }] as const,
  );
  return { ...config, areas: new Map(areas) };
}
