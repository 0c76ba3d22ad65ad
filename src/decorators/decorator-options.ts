import type { Observable } from 'rxjs';
import type { CacheOptions, CallContext, Tag } from '../cache/index.js';

/* eslint-disable @typescript-eslint/no-explicit-any -- where no method gives the types, an expression may use any */
/** The arguments of a method that is not known, as under `applyDecorators`. */
export type AnyArgs = any[];
/** The result or the instance of a method that is not known. */
export type AnyValue = any;
/* eslint-enable @typescript-eslint/no-explicit-any */

/** What `result` is for a method that returns `R`: the value of its promise, or an emission of its Observable. */
export type ResultOf<R> = R extends Observable<infer Emission> ? Emission : Awaited<R>;

/** What `result` is for a batch method that returns `R`: one item. */
export type ItemOf<R> =
  Awaited<R> extends ReadonlyMap<unknown, infer Item> | readonly (infer Item)[] ? Item : AnyValue;

/** A decorator that takes the types of its expressions from its method. */
export type CacheDecorator<A extends unknown[], R, T> = (
  target: T | object,
  name: string | symbol,
  // The function gives the types, and `{}` admits what it can't match: overloads, generics, `applyDecorators`.
  // eslint-disable-next-line @typescript-eslint/no-empty-object-type
  descriptor: { value?: ((...args: A) => R) | {} | null },
) => void;

/** A function of the call, or a string such as `'#user.id'`, in which `#user` is a parameter. */
export type Expression<Call, Value = unknown> = string | ((call: Call) => Value);

/** An expression that gives a tag or a list of tags, or else a fixed list. */
export type TagsExpression<Call> =
  Expression<Call, Tag | readonly (Tag | null | undefined)[] | null | undefined> | readonly Tag[];

/** The options of `@Cached`. */
export interface CachedOptions<
  A extends unknown[] = AnyArgs,
  R = AnyValue,
  T = AnyValue,
> extends CacheOptions<CallContext<A, ResultOf<R>, T>> {
  /** Methods with one name share entries. @defaultValue `Class.method` of the instance's own class */
  name?: string;
  /** Which Redis, prefix and defaults. @defaultValue `'default'` */
  area?: string;
  /** The key, taken before the call. Null or undefined: the method runs uncached. @defaultValue all arguments */
  key?: Expression<Omit<CallContext<A, never, T>, 'result'>>;
  /** False: no read and no write. @defaultValue true */
  condition?: Expression<Omit<CallContext<A, never, T>, 'result'>>;
  /** False: the result is returned and not stored. @defaultValue true */
  postCondition?: Expression<CallContext<A, ResultOf<R>, T>>;
  /** The entry's tags. @defaultValue none */
  tags?: TagsExpression<CallContext<A, ResultOf<R>, T>>;
}

/** The options of `@CachedBatch`. Its expressions see one id in place of the list, and one item as `result`. */
export interface CachedBatchOptions<R = AnyValue, T = AnyValue> extends CachedOptions<AnyArgs, ItemOf<R>, T> {
  /** The id of an item, by property name or function. A method that gives a `Map` needs none. */
  id?: (keyof NonNullable<ItemOf<R>> & string) | ((item: ItemOf<R>) => unknown);
  /** Which argument is the list of ids. @defaultValue `0` */
  idsIndex?: number;
}

/** The options of `@CacheNamespace`. In a glob, `*` stands for any text and `?` for one character. */
export interface CacheNamespaceOptions extends CacheOptions<CallContext<AnyArgs, AnyValue, AnyValue>> {
  /** The methods that are cached, by name or glob, such as `['find*', 'count']`. @defaultValue none */
  reads?: readonly string[];
  /** The methods that clear the cache, by name or glob. They are never cached. @defaultValue none */
  writes?: readonly string[];
  /** Classes with one name share a cache, which the writes of each clear. @defaultValue that of the instance's own class */
  name?: string;
  /** Which Redis, prefix and defaults. @defaultValue `'default'` */
  area?: string;
  /** True: a method in `writes` also clears the cache when it throws. @defaultValue the module's, else `false` */
  invalidateOnError?: boolean;
}

/** What `@CacheUpdate` and `@CacheInvalidate` have in common. */
export interface CacheWriteOptions<Call> {
  /** The cache's area. @defaultValue `'default'` */
  area?: string;
  /** The key. @defaultValue the argument of a method that has at most one */
  key?: Expression<Call>;
  /** False: nothing is written. @defaultValue true */
  condition?: Expression<Call>;
  /** True: `key` gives a list of keys, not one key that is a list. @defaultValue `false` */
  multi?: boolean;
  /** True: the writes also apply, as removals, when the method throws. @defaultValue the module's, else `false` */
  invalidateOnError?: boolean;
}

/** The options of `@CacheUpdate`. */
export interface CacheUpdateOptions<
  A extends unknown[] = AnyArgs,
  R = AnyValue,
  T = AnyValue,
> extends CacheWriteOptions<CallContext<A, ResultOf<R>, T>> {
  /** The cache's name. */
  name: string;
  /** The value to store. Under `multi`, a list with one value for each key. */
  value: Expression<CallContext<A, ResultOf<R>, T>>;
}

/** The options of `@CacheInvalidate`: a `name` with `key` or `allEntries`, or else `tags`. */
export interface CacheInvalidateOptions<
  A extends unknown[] = AnyArgs,
  R = AnyValue,
  T = AnyValue,
> extends CacheWriteOptions<CallContext<A, ResultOf<R>, T>> {
  /** The cache's name. Required unless `tags` is given. */
  name?: string;
  /** True: the whole cache is cleared. @defaultValue `false` */
  allEntries?: boolean;
  /** The tags to invalidate, in every cache. @defaultValue none */
  tags?: TagsExpression<CallContext<A, ResultOf<R>, T>>;
}
