import { type CacheGraph, type CacheSpec, isRow } from './cache-graph.js';
import type { Library } from './library-copy.js';
import type { Random } from './random.js';

export const NAMINGS = ['key', 'update', 'clear', 'tag'] as const;
const WRITERS_PER_CACHE = 8;

/** One writing decorator. */
export interface Step {
  cache: CacheSpec;
  naming: (typeof NAMINGS)[number];
  multi: boolean;
  /** Its key or tag comes from the result, so it is not known while the method runs. */
  isFromResult: boolean;
}

/** One writing method. */
export interface Writer {
  method: string;
  steps: Step[];
}

/** For each step, its keys or tags, and the values of an update. */
export interface Written {
  names: unknown[];
  values: unknown[];
}

export type WriterService = Record<
  string,
  (names: unknown[], work: () => Promise<Written>) => Promise<unknown>
>;

/** The writing methods for a graph, chosen by the seed. */
export class Writers {
  readonly all: Writer[] = [];
  /** For a cache of rows, the methods that name it and all the untracked caches above it. */
  readonly whole = new Map<CacheSpec, Writer[]>();
  /** For any cache, the methods that name it alone. */
  readonly single = new Map<CacheSpec, Writer[]>();

  constructor(graph: CacheGraph, random: Random) {
    const namingsOf = (cache: CacheSpec) =>
      NAMINGS.filter((naming) => (naming === 'tag' ? cache.isTagged : !cache.isTable));
    for (const cache of graph.caches) {
      const [first] = cache.entries;
      const single = namingsOf(cache).flatMap((naming) =>
        (naming === 'clear' ? [false] : [false, true]).map((isFromResult) =>
          this.add([{ cache, naming, isFromResult, multi: !isRow(first) || random.chance(30) }]),
        ),
      );
      this.single.set(cache, single);
      if (!isRow(first)) continue;

      const named = graph.namedBy(first);
      const randomStep = (each: CacheSpec): Step => ({
        cache: each,
        naming: random.pick(['key', 'key', 'update', ...namingsOf(each)]),
        multi: graph.builtFrom(first).filter((entry) => entry.cache === each).length > 1 || random.chance(30),
        isFromResult: random.chance(25),
      });
      const randomWriter = () => this.add(random.shuffle(named).map(randomStep));
      this.whole.set(
        cache,
        named.length > 1 ? Array.from({ length: WRITERS_PER_CACHE }, randomWriter) : single,
      );
    }
  }

  private add(steps: Step[]) {
    const writer = { method: `write${this.all.length}`, steps };
    this.all.push(writer);
    return writer;
  }
}

function decoratorOf({ CacheInvalidate, CacheUpdate }: Library, step: Step, index: number) {
  const { cache, naming, multi, isFromResult } = step;
  const { name } = cache;
  const key = isFromResult ? `#result.names[${index}]` : `#p0[${index}]`;
  if (naming === 'update') return CacheUpdate({ name, key, multi, value: `#result.values[${index}]` });
  if (naming === 'clear') return CacheInvalidate({ name, allEntries: true });
  return CacheInvalidate(naming === 'tag' ? { tags: key } : { name, key, multi });
}

/** A provider with a method for each writer, which runs the work that it is given. */
export function defineWriterService(library: Library, writers: Writers) {
  class Service {}
  for (const { method, steps } of writers.all) {
    const value: WriterService[string] = async (_names, work) => work();
    const decorators = steps.map((step, index) => decoratorOf(library, step, index) as MethodDecorator);
    const descriptor = { value, writable: true, configurable: true };
    Object.defineProperty(Service.prototype, method, descriptor);
    const decorated = Reflect.decorate(decorators, Service.prototype, method, descriptor);
    Object.defineProperty(Service.prototype, method, decorated);
  }
  return Service;
}
