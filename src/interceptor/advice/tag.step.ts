import { type CacheManagerImpl, encodeTags, messageOf } from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';
import { beginCondition, type FinishStep, type WriteStep } from './write-step.js';

/** Invalidates tags. If they can't be told, it clears every cache that has tags. */
export class TagStep implements WriteStep {
  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly method: string,
    private readonly tags: CompiledExpression,
    private readonly condition: CompiledExpression | undefined,
  ) {}

  storesInto(): undefined {
    return undefined;
  }

  begin(args: unknown[], target: unknown): FinishStep {
    const verdictOn = beginCondition(this.condition, args, target, (error) =>
      this.fault('the tags are invalidated, since `condition` threw', error),
    );
    const before = early(this.tags, args, target, encodeTags);
    return (result, writes) => {
      if (verdictOn(result) === 'no') return;
      writes.invalidateTags(before ?? []);
      try {
        writes.invalidateTags(encodeTags(this.tags.evaluate(args, target, result)));
      } catch (error) {
        if (before) return;
        this.fault('every cache with tags is cleared, since `tags` failed', error);
        for (const cache of this.manager.caches.all) if (cache.storage.usesTags) writes.clear(cache);
      }
    };
  }

  private fault(outcome: string, error: unknown): void {
    const topic = `${this.method}: ${outcome}`;
    this.manager.reporter.report('error', topic, `${topic}: ${messageOf(error)} [CACHE_EXPRESSION]`);
  }
}
