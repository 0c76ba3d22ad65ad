import type { CacheRuntime } from '../../cache/cache-runtime.js';
import { messageOf } from '../../cache/errors.js';
import { encodeTags } from '../../cache/keys/tags.js';
import type { CompiledExpression } from '../expression/compile-expression.js';
import { early } from '../expression/early-value.js';
import { beginCondition, type FinishStep, type WriteStep } from './write-step.js';

/** Invalidates tags. If they can't be told, it clears every cache that has tags. */
export class TagStep implements WriteStep {
  constructor(
    private readonly runtime: CacheRuntime,
    private readonly method: string,
    private readonly tags: CompiledExpression,
    private readonly condition: CompiledExpression | undefined,
  ) {}

  storesInto(): undefined {
    return undefined;
  }

  begin(args: unknown[], target: unknown): FinishStep {
    const judge = beginCondition(this.condition, args, target, (error) =>
      this.fault('the tags are invalidated, since `condition` threw', error),
    );
    const before = early(this.tags, args, target, encodeTags);
    return (result, writes) => {
      if (judge(result) === 'no') return;
      writes.invalidateTags(before ?? []);
      try {
        writes.invalidateTags(encodeTags(this.tags.evaluate(args, target, result)));
      } catch (error) {
        if (before) return;
        this.fault('every cache with tags is cleared, since `tags` failed', error);
        for (const cache of this.runtime.registry.engines) if (cache.state.usesTags) writes.clear(cache);
      }
    };
  }

  private fault(outcome: string, error: unknown): void {
    const topic = `${this.method}: ${outcome}`;
    this.runtime.reporter.report('error', topic, `${topic}: ${messageOf(error)} [CACHE_EXPRESSION]`);
  }
}
