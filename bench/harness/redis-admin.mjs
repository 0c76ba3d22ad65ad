import { requireFromRoot } from './root.mjs';

const { Redis } = requireFromRoot('ioredis');

/** A connection that watches the benchmark's own Redis from outside the contender. */
export function connectAdmin(url) {
  const client = new Redis(url);
  return {
    async info() {
      const lines = (await client.info()).split('\r\n');
      return Object.fromEntries(lines.map((line) => line.split(':')));
    },
    keyCount: () => client.dbsize(),
    empty: () => client.flushall('SYNC'),
    close: () => client.disconnect(),
  };
}
