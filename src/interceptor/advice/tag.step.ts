import { ANY_TAG, type CacheManagerImpl, encodeTags, messageOf, type WriteSet } from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';
import { BegunCondition, type BegunStep, type WriteStep } from './write-step.js';

/** Invalidates tags. If they can't be told, it clears every cache that has tags. */
export class TagStep implements WriteStep {
  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly method: string,
    private readonly tags: CompiledExpression,
    private readonly condition: CompiledExpression | undefined,
    private readonly invalidateOnError: boolean,
  ) {}

  storesInto(): undefined {
    return undefined;
  }

  begin(args: unknown[], target: unknown): BegunStep {
    const condition = new BegunCondition(this.condition, args, target, (error) =>
      this.fault('the tags are invalidated, since `condition` threw', error),
    );
    const earlyTags = () => early(this.tags, args, target, encodeTags);
    const before = earlyTags();
    return {
      hidesTags: (tags) => {
        if (!before) return true;
        const named = new Set([ANY_TAG, ...before, ...(earlyTags() ?? [])]);
        return tags.some((tag) => named.has(tag));
      },
      finish: (result, writes) => {
        if (condition.verdictOn(result) === 'no') return;
        writes.invalidateTags(before ?? []);
        try {
          writes.invalidateTags(encodeTags(this.tags.evaluate(args, target, result)));
        } catch (error) {
          if (before) return;
          this.fault('every cache with tags is cleared, since `tags` failed', error);
          this.clearTagged(writes);
        }
      },
      fail: (writes) => {
        if (!this.invalidateOnError || !condition.mayHold) return;
        const now = earlyTags();
        if (!before && !now) this.clearTagged(writes);
        writes.invalidateTags([...(before ?? []), ...(now ?? [])]);
      },
    };
  }

  private clearTagged(writes: WriteSet): void {
    for (const cache of this.manager.caches.all) if (cache.storage.usesTags) writes.clear(cache);
  }

  private fault(outcome: string, error: unknown): void {
    const topic = `${this.method}: ${outcome}`;
    this.manager.reporter.report('error', topic, `${topic}: ${messageOf(error)} [CACHE_EXPRESSION]`);
  }
}
