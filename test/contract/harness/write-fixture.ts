import { applyDecorators } from '@nestjs/common';
import { type Bench, range } from './bench.js';
import type { RowOptions } from './rows.js';

/**
 * Boots an app whose method `write(first, second)` has the given decorators and body. The caches `row` and
 * `page` start with `'old'` under the keys 0 to 3.
 */
export function writeFixture({ start }: Bench) {
  return async (decorators: any[], body = (...args: any[]): any => args[1], options: RowOptions = {}) => {
    class Writer {
      @applyDecorators(...decorators)
      async write(first?, second?) {
        return body(first, second);
      }
    }
    const node = await start(options, { caches: { page: {} } }, [Writer]);
    const page = node.manager.getCache('page');
    await node.rows.findMap(range(4));
    await page.putAll(range(4).map((key) => [key, 'old']));
    const writer = node.get(Writer);
    return {
      ...node,
      page,
      write: (first?, second?) => writer.write(first, second),
      /** What the keys 0 to 3 hold now, with `'-'` for a miss. */
      entries: async (cache = node.cache) => {
        const found = await cache.getAll(range(4));
        return range(4).map((key) => (found.has(key) ? found.get(key) : '-'));
      },
    };
  };
}
