import {
  accepting,
  type CacheUse,
  defaultKey,
  defaultProtection,
  encodeTags,
  fingerprintOf,
  type NamedCache,
  parseFields,
  parseProtection,
  parseRefresh,
} from '../../cache/index.js';
import type { DecoratorUse, Method } from '../../decorators/method-records.js';
import type { Advice } from '../advice/advice.js';
import { BatchAdvice } from '../advice/batch.advice.js';
import { CachedAdvice } from '../advice/cached.advice.js';
import { noteReadKey } from '../advice/odd-keys.js';
import type { ReadRules } from '../advice/read-keys.js';
import { early } from '../expression/compile-expression.js';
import {
  defaultsOf,
  expressionFields,
  type MethodContext,
  parametersAt,
  reportAt,
} from './method-context.js';

/** A reading method, checked. Its advice is built once all users of its cache have had their say. */
export interface ReadPlan {
  readonly use: CacheUse;
  readonly hasGeneratedName: boolean;
  build(cache: NamedCache, method: Method): Advice;
}

const SYNCHRONOUS_IN_NAMESPACE =
  "it is synchronous, so it can't wait for the Redis of its namespace. Make it async, give it @SkipCacheNamespace(), or give the namespace cacheType LOCAL.";

const batchFields = {
  id: accepting<string | ((item: unknown) => unknown)>(
    (value) => typeof value === 'function' || (typeof value === 'string' && !value.startsWith('#')),
    "use a property name such as 'id', or a function of the item",
  ),
  idsIndex: accepting<number>(
    (value) => Number.isInteger(value) && (value as number) >= 0,
    'use the index of the argument, from 0',
  ),
};

/** Plans `read`, which is a `@Cached` or `@CachedBatch`, with the other decorators of its method. */
export function planRead(
  context: MethodContext,
  read: DecoratorUse,
  uses: readonly DecoratorUse[],
): ReadPlan {
  const { manager, label } = context;
  const { namespace } = read;
  // One synchronous method must not take a whole namespace out of Redis, so it declares nothing.
  const kind = namespace && context.kind === 'value' ? 'unknown' : context.kind;
  const at = (use: DecoratorUse) => reportAt(context, use);
  const isBatch = read.decorator === 'CachedBatch';
  const given = read.options as { name?: unknown; area?: unknown; tags?: unknown } | undefined;
  const { beforeCall, afterCall, tags: tagsField } = expressionFields(context, read.site);
  const fields = {
    ...manager.caches.fieldsFor(given?.name ?? label, given?.area),
    key: beforeCall,
    condition: beforeCall,
    postCondition: afterCall,
    tags: tagsField,
    ...(isBatch ? batchFields : ({} as typeof batchFields)),
  };
  const {
    name,
    area,
    key,
    condition,
    postCondition,
    tags,
    id,
    idsIndex = 0,
    ...settings
  } = parseFields(read.options, fields, at(read));
  if (isBatch && (kind === 'value' || kind === 'observable'))
    at(read)('the method must return a promise: make it async.');

  const parameters = parametersAt(context.site);
  const hasFixedParameters = parameters.length > 0 && !parameters.some((parameter) => parameter?.rest);
  if (hasFixedParameters && idsIndex >= parameters.length)
    at(read)(
      `\`idsIndex\` is ${idsIndex}, and the last parameter is ${parameters.length - 1}: count from 0.`,
    );
  const source = String(context.site.method);
  // A batch that asks itself for related rows would wait for its own load of them.
  const isRecursive = isBatch && source.includes(`this.${String(context.site.name)}(`);

  // It has counted the numbers beside it, and must not turn a `tryLock(key, 30)` elsewhere into hours.
  delete settings.timeUnit;

  const refreshing = uses.find(({ decorator }) => decorator === 'CacheRefresh');
  const protecting = uses.find(({ decorator }) => decorator === 'CachePenetrationProtect');
  const unit = manager.caches.unitFor(name ?? label, area);
  const rules: ReadRules = {
    method: label,
    key: namespace ? (args) => defaultKey([label, ...args]) : key?.evaluate,
    condition: condition?.evaluate,
    postCondition: postCondition?.evaluate,
    tags: tags?.evaluate,
    tagsBy: tags && fingerprintOf(given?.tags),
    earlyTags: tags && ((args, target) => early(tags, args, target, encodeTags)),
    refresh: refreshing && parseRefresh(refreshing.options, at(refreshing), unit),
    protection: protecting
      ? parseProtection(protecting.options, at(protecting))
      : { ...defaultProtection(manager.config), ...(isRecursive && { reach: 'none' }) },
  };
  const use: CacheUse = {
    name: name ?? label,
    area,
    place: namespace && !refreshing ? `@CacheNamespace of ${namespace.declaredBy.name}` : label,
    settings,
    synchronous: kind === 'value',
    tagged: tags !== undefined,
    refreshed: refreshing !== undefined,
    refresh: rules.refresh,
  };

  const makeSynchronous = (): string | undefined => {
    if (namespace) return SYNCHRONOUS_IN_NAMESPACE;
    const problems: string[] = [];
    manager.caches.declare([{ ...use, synchronous: true }], (problem) => problems.push(problem));
    if (problems.length === 0)
      manager.reporter.logger.log(
        `${label} turned out to be synchronous, so cache ${JSON.stringify(use.name)} is LOCAL from now on.`,
      );
    return problems[0];
  };
  const build = (cache: NamedCache, method: Method): Advice => {
    noteReadKey(cache, {
      canBeEmpty: rules.key === undefined && context.site.method.length === 0,
      haveDefaults: key?.withoutDefaults !== undefined,
    });
    const defaults = key ? [] : defaultsOf(context, read.site).map((one) => one?.read);
    if (defaults.some(Boolean))
      cache.keys.readerDefaults.push(namespace ? [undefined, ...defaults] : defaults);
    if (!isBatch) return new CachedAdvice(cache, rules, method, kind, makeSynchronous);
    const idOf = typeof id === 'string' ? (item: unknown) => (item as Record<string, unknown>)[id] : id;
    const shape = !idOf ? 'map' : /\bMap\b/.test(String(read.site.method)) ? undefined : 'list';
    return new BatchAdvice(cache, { ...rules, idOf, idsIndex, shape }, method);
  };
  return { use, hasGeneratedName: (namespace?.options ?? given)?.name === undefined, build };
}
