import { uniquePrefix } from '../support/app.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';

/** Runs a Redis for the tests of this file. `options()` gives module options with a prefix of their own. */
export function useRedis() {
  const redis = {
    server: undefined as TestRedis,
    options: () => ({ redis: redis.server.url, keyPrefix: uniquePrefix(), remoteTimeout: '5s' }),
  };
  beforeAll(async () => void (redis.server = await startRedis()));
  afterAll(() => redis.server.stop());
  return redis;
}
