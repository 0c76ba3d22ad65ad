import type { CacheModuleOptions, CacheStore } from 'nestjs-method-cache';
import { RedisStore } from '../../../src/cache/remote/redis/redis-store.js';
import type { TestRedis } from '../../support/redis-server.js';

/** The remote store that a run of the contract uses. All the apps of one test must reach the same data. */
export interface Backend {
  /** The class of the store, whose calls the tests count and hold back. */
  storeClass: { prototype: CacheStore };
  /** The `redis` or `store` option for one more app. */
  connection(): Pick<CacheModuleOptions, 'redis' | 'store'>;
  /** Takes `ms` off the life of every key. A store that tells time by `Date.now()` follows the fake clock. */
  age?(ms: number): Promise<unknown>;
  /** How many keys it holds, bookkeeping included. */
  size?(): Promise<number>;
  /** It can't show that no broadcast is on its way, so a tracked load with a remote tier uses no local copies. */
  isCustom?: boolean;
  /** Called after each test. */
  empty?(): Promise<unknown>;
}

const AGE = `
for _, key in ipairs(redis.call('KEYS', '*')) do
  local left = redis.call('PTTL', key)
  if left >= 0 then redis.call('PEXPIRE', key, string.format('%.0f', left - ARGV[1])) end
end`;

/** Takes functions, since the servers start only after the tests are declared. */
export function redisBackend(servers: () => TestRedis[], redis: () => CacheModuleOptions['redis']): Backend {
  const onEach = <T>(run: (client: TestRedis['client']) => Promise<T>) =>
    Promise.all(servers().map(({ client }) => run(client)));
  return {
    storeClass: RedisStore,
    connection: () => ({ redis: redis() }),
    age: (ms) => onEach((client) => client.eval(AGE, 0, ms)),
    size: async () => (await onEach((client) => client.dbsize())).reduce((sum, size) => sum + size),
    empty: () => onEach((client) => client.flushall()),
  };
}
