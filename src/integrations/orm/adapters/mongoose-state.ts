import type { Fields } from './entity-state.js';
import type { DocumentClass } from './mongoose-schema-parts.js';

/*
 * A document is stored as its inner state, and not as a row to hydrate. Hydrating would run defaults, casts and
 * `init` hooks a second time, and would forget which paths were selected, defaulted or populated. Those decide
 * what `save()` sends.
 *
 * Each part is a list that starts with a tag. Parts are numbered as they are met, so that a child can point to its
 * parent. Any other value, a populated document included, is left to the cache.
 */

export type Tag =
  'object' | 'list' | 'document' | 'array' | 'documents' | 'map' | 'buffer' | 'populated' | 'seen';
export type Part = [Tag, ...unknown[]];
export type Constructor<T> = new (...args: unknown[]) => T;

export interface Document extends Fields {
  readonly constructor: DocumentClass;
  readonly $__: Fields & {
    readonly activePaths: { paths: Fields; states: Record<string, Fields | undefined> };
    readonly session?: { readonly hasEnded: boolean } | null;
    readonly emitter?: { eventNames(): unknown[] };
    populated?: Record<string, { value: unknown; options?: Fields } | undefined>;
  };
}

export type MongooseArray = unknown[] & Fields & { readonly __array: unknown[] };
export type MongooseMap = Map<unknown, unknown> & Fields;

/** Mongoose's `Types`. */
export interface Containers {
  readonly Array: Constructor<MongooseArray>;
  readonly DocumentArray: Constructor<MongooseArray>;
  readonly Map: Constructor<MongooseMap>;
  readonly Buffer: Constructor<Buffer & Fields>;
}

/** The models that populated paths refer to. */
export interface PopulateModels {
  describe(options: Fields): unknown;
  restore(description: unknown): Fields;
}

export function refusal(what: string, fix = 'Add `.lean()` to the query, or return `toObject()`'): Error {
  return new Error(`is a Mongoose document ${what}. ${fix}`);
}

/** An array's state is under private symbols, each of which one of its methods reads from `this`. */
const ECHO = new Proxy({}, { get: (_, key) => key });
export const symbolOf = (array: Fields, method: string): symbol => (array[method] as () => symbol).call(ECHO);
