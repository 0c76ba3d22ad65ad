import type { Class, NamedCache } from '../../cache/index.js';
import type { DecoratedMethod } from '../../decorators/decorated-methods.js';
import { type DecoratorUse, READS, readsOrWrites } from '../../decorators/method-records.js';

/** One reading or writing decorator of one class's method, whose options have passed planning. */
export interface KnownUse extends Omit<DecoratorUse, 'options'> {
  readonly type: Class;
  readonly label: string;
  readonly decorated: DecoratedMethod;
  readonly options: Readonly<Record<string, unknown>>;
  readonly reads: boolean;
  /** False if the method runs uncached. It may still show what other processes store. */
  readonly isActive: boolean;
}

/** The cache that a use names, if it exists. */
export type CacheOf = (use: KnownUse) => NamedCache | undefined;

/** The reading and writing decorators of a method, with a container's entries one by one. */
export function knownUsesOf(method: Pick<KnownUse, 'type' | 'label' | 'decorated' | 'isActive'>): KnownUse[] {
  return method.decorated.uses.flatMap((use) => {
    if (!readsOrWrites(use)) return [];
    const reads = READS.includes(use.decorator);
    return [use.options]
      .flat()
      .map((options) => ({ ...method, ...use, reads, options: (options ?? {}) as KnownUse['options'] }));
  });
}
