import type { Key } from '../keys/key.js';
import { unwrapKey } from '../keys/key-encoder.js';
import type { ScopedKeys } from '../keys/scoped-keys.js';
import { encodeTags } from '../keys/tags.js';
import type { EntryOptions } from '../storage/entry.js';
import type { LoadPlan } from './call.js';

/** A reading method that gives tags. */
interface TaggedReader extends Pick<LoadPlan, 'keyOf' | 'tags' | 'tagsBy'> {
  readonly isKeyedByArguments: boolean;
}

const MOST_PARAMETERS = 16;

function unknown(): never {
  throw new Error('An update does not know this.');
}

const UNKNOWN_TARGET = new Proxy({}, { get: unknown, has: unknown, ownKeys: unknown });

/** Arguments of which only the first are known. Reading any other throws. */
function partly(known: readonly unknown[]): unknown[] {
  const args = [...known];
  while (args.length < known.length + MOST_PARAMETERS)
    Object.defineProperty(args, args.length, { get: unknown, enumerable: true });
  return args;
}

/** Works out the tags that a cache's reading methods would give the value of an update. */
export class TaggedReaders {
  private readonly readers: TaggedReader[] = [];

  constructor(private readonly keys: ScopedKeys) {}

  add(reader: TaggedReader): void {
    this.readers.push(reader);
  }

  /** Gives no tags if some reader's need more than the key and the value. */
  tagsOfUpdate(given: unknown, key: Key, value: unknown): EntryOptions {
    const { readers } = this;
    if (readers.length === 0) return {};
    try {
      const tags = readers.flatMap((reader) =>
        encodeTags(reader.tags!(this.argumentsOf(reader, given, key), UNKNOWN_TARGET, value)),
      );
      return { tags: [...new Set(tags)], tagsBy: readers[0]!.tagsBy };
    } catch {
      return {};
    }
  }

  /** The key's parts stand for a reader's first arguments if they give it that key. */
  private argumentsOf(reader: TaggedReader, given: unknown, key: Key): unknown[] {
    const unwrapped = unwrapKey(given);
    const parts: unknown[] = Array.isArray(unwrapped) ? unwrapped : [unwrapped];
    const args = reader.isKeyedByArguments ? parts : partly(parts);
    try {
      return this.keys.keyOf(reader.keyOf(args, UNKNOWN_TARGET)) === key ? args : partly([]);
    } catch {
      return partly([]);
    }
  }
}
