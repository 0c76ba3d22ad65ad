import { defaultKey, flag, type NamedCache, parseFields, type Report, text } from '../../cache/index.js';
import type { DecoratorUse, Site } from '../../decorators/method-records.js';
import { KeyStep } from '../advice/key.step.js';
import { TagStep } from '../advice/tag.step.js';
import type { WriteStep } from '../advice/write-step.js';
import { withDefaults } from '../expression/compile-expression.js';
import {
  defaultsOf,
  expressionFields,
  expressionOf,
  type MethodContext,
  parametersAt,
  reportAt,
} from './method-context.js';

/** A cache that a method writes to. */
export interface WriteTarget {
  readonly method: string;
  readonly name: string;
  readonly area: string | undefined;
  /** How to declare the cache, where that is not with `@Cached`. */
  readonly howToDeclare: string | undefined;
}

const DECLARE_NAMESPACE =
  'Give @CacheNamespace `reads` that it caches, or the `name` of a namespace that has some. Or declare the cache with @Cached';

export interface WritePlan {
  readonly steps: WriteStep[];
  readonly targets: WriteTarget[];
  readonly invalidatesTags: boolean;
}

function hasSeveralParameters(site: Site): boolean {
  const types = Reflect.getOwnMetadata('design:paramtypes', site.type.prototype as object, site.name) as
    unknown[] | undefined;
  const parameters = parametersAt(site);
  return (types ?? parameters).length > 1 || (!types && parameters[0]?.rest === true);
}

/** Finds the cache when it is first needed, since a provider that loads later may be the one to declare it. */
function finderOf(
  { manager }: MethodContext,
  { method, name, area, howToDeclare }: WriteTarget,
): () => NamedCache | undefined {
  let cache: NamedCache | undefined;
  return () => {
    cache ??= manager.caches.find(name, area);
    if (!cache)
      manager.reporter.report(
        'error',
        `${method} ${name}`,
        `${method}: ${manager.caches.explainMissing(name, area, howToDeclare)} [CACHE_CONFIG]`,
      );
    return cache;
  };
}

function planStep(
  context: MethodContext,
  { decorator, options, site, namespace }: DecoratorUse,
  report: Report,
  targets: WriteTarget[],
): WriteStep | undefined {
  const { afterCall, tags: tagsField } = expressionFields(context, site);
  const common = {
    name: text,
    area: text,
    key: afterCall,
    condition: afterCall,
    multi: flag,
    invalidateOnError: flag,
  };
  const ofUpdate = { ...common, value: afterCall };
  const ofInvalidate = { ...common, allEntries: flag, tags: tagsField };
  const isUpdate = decorator === 'CacheUpdate';
  const given = (options ?? {}) as Record<string, unknown>;
  const isGiven = (option: string): boolean => given[option] !== undefined && given[option] !== false;
  const isByTags = !isUpdate && isGiven('tags');
  const fields = (isUpdate ? ofUpdate : ofInvalidate) as typeof ofUpdate & typeof ofInvalidate;
  const parsed = parseFields(
    options,
    fields,
    report,
    isUpdate ? ['name', 'value'] : isByTags ? [] : ['name'],
  );
  const { name, area, condition, value, multi = false, allEntries, tags } = parsed;
  const { invalidateOnError = context.manager.config.invalidateOnError } = parsed;

  if (isByTags) {
    for (const option of ['name', 'area', 'key', 'multi', 'allEntries'].filter(isGiven)) {
      report(
        `\`tags\` reach every cache, so \`${option}\` doesn't apply: remove it, or give it a @CacheInvalidate of its own.`,
      );
    }
    return tags && new TagStep(context.manager, context.label, tags, condition, invalidateOnError);
  }
  if (allEntries && (isGiven('key') || multi))
    report('`allEntries` clears the whole cache: remove `key` and `multi`, or remove `allEntries`.');
  if (!allEntries && !isGiven('key') && hasSeveralParameters(site)) {
    report(
      `the method has several parameters, so say which is the key, such as \`key: '#p0'\`${isUpdate ? '' : ', or set `allEntries`'}.`,
    );
  }
  if (name === undefined) return undefined;
  const target = { method: context.label, name, area, howToDeclare: namespace && DECLARE_NAMESPACE };
  targets.push(target);
  const key = allEntries ? undefined : (parsed.key ?? expressionOf(multi ? (args) => args[0] : defaultKey));
  const otherKey = key && (key.withoutDefaults ?? withDefaults(key, defaultsOf(context, site)));
  return new KeyStep({
    method: context.label,
    cache: finderOf(context, target),
    key,
    otherKey: otherKey === key ? undefined : otherKey,
    isDefaultKey: !parsed.key,
    multi,
    invalidateOnError,
    condition,
    value,
  });
}

/** Plans the `@CacheInvalidate`, `@CacheInvalidateContainer` and `@CacheUpdate` of a method. */
export function planWrites(context: MethodContext, writes: readonly DecoratorUse[]): WritePlan {
  const at = (use: DecoratorUse) => reportAt(context, use);
  const single = writes.flatMap((use) => {
    if (use.decorator !== 'CacheInvalidateContainer') return [use];
    if (Array.isArray(use.options) && use.options.length > 0)
      return use.options.map((options: unknown) => ({ ...use, options }));
    at(use)('pass a list with the options of one or more @CacheInvalidate.');
    return [];
  });
  const updatesLast = single.sort(
    (a, b) => Number(a.decorator === 'CacheUpdate') - Number(b.decorator === 'CacheUpdate'),
  );
  const targets: WriteTarget[] = [];
  const steps = updatesLast.flatMap((use) => planStep(context, use, at(use), targets) ?? []);
  return { steps, targets, invalidatesTags: steps.some((step) => step instanceof TagStep) };
}
