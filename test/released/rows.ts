import type { Library } from '../support/released.js';
import { deferred } from '../support/wait.js';

/** The database that the apps of a test share. */
export class Source {
  value: unknown = 'old';
  loads = 0;
  private hold;

  /** Stops the next load after it has read the value, until `release()`. */
  holdNextLoad() {
    const [arrival, opening] = [deferred(), deferred()];
    this.hold = () => (arrival.resolve(), opening.promise);
    return { reached: arrival.promise, release: () => opening.resolve() };
  }

  async load() {
    const { value, hold } = this;
    this.hold = undefined;
    this.loads++;
    await hold?.();
    if (value instanceof Error) throw value;
    return value;
  }
}

/** A service that reads `source` through the cache "row", and has each kind of write. */
export function rowsOf(source: Source, options = {}) {
  return ({ Cached, CacheInvalidate, CacheUpdate }: Library) => {
    class Rows {
      @Cached({ name: 'row', key: '#id', ...options })
      async find(id) {
        return id && source.load();
      }

      @CacheUpdate({ name: 'row', key: '#id', value: '#value' })
      async update(id, value) {
        source.value = value;
      }

      @CacheInvalidate({ name: 'row', key: '#id' })
      async remove(id, value) {
        source.value = value;
      }

      @CacheInvalidate({ name: 'row', allEntries: true })
      async clear(id, value) {
        source.value = value;
      }

      @CacheInvalidate({ tags: "'row:' + #id" })
      async invalidateTag(id, value) {
        source.value = value;
      }
    }
    return Rows;
  };
}
