import { types } from 'node:util';
import { within } from '../../cache/index.js';
import type { DecoratedMethod } from '../../decorators/decorated-methods.js';
import { type DecoratorName, READ_MODIFIERS, READS, WRITES } from '../../decorators/method-records.js';
import type { MethodContext } from './method-context.js';
import { planRead, type ReadPlan } from './plan-read.js';
import { planWrites, type WritePlan } from './plan-write.js';

export interface MethodPlan {
  readonly read: ReadPlan | undefined;
  readonly write: WritePlan | undefined;
}

/** Checks the decorators of one method, alone and together, and compiles their expressions. */
export function planMethod(given: Omit<MethodContext, 'site'>, { uses, site }: DecoratedMethod): MethodPlan {
  const context = { ...given, site };
  const report = within(context.label, context.report);
  const among = (names: readonly DecoratorName[]) =>
    uses.filter(({ decorator }) => names.includes(decorator));
  const [read, ...moreReads] = among(READS);
  const writes = among(WRITES);

  if (read && moreReads.length > 0) report('it has more than one @Cached or @CachedBatch: keep one.');
  if (read && writes[0]) {
    report(
      `@${read.decorator} and @${writes[0].decorator} can't share a method, since a hit would skip the write: split it in two.`,
    );
  }
  for (const modifier of READ_MODIFIERS) {
    const count = among([modifier]).length;
    if (count > 0 && !read) report(`@${modifier} has nothing to act on: add @Cached or @CachedBatch.`);
    if (count > 1) report(`it has more than one @${modifier}: keep one.`);
  }
  if (
    among(['CacheTransactional']).length > 0 &&
    (context.kind === 'value' || context.kind === 'observable')
  ) {
    report('@CacheTransactional needs a method that returns a promise: make it async.');
  }
  if ((read || writes.length > 0) && types.isGeneratorFunction(site.method)) {
    report("a generator does its work after it returns, so it can't be cached: return a list or a promise.");
  }
  return {
    read: read && planRead(context, read, uses),
    write: writes.length > 0 ? planWrites(context, writes) : undefined,
  };
}
