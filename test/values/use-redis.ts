import { uniquePrefix } from '../support/app.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';

export const SHARED_TYPES = ['LOCAL', 'REMOTE', 'BOTH'] as const;

/** Runs one Redis for the calling file. Apps that get the same result of `options()` share their entries. */
export function useRedis() {
  let server: TestRedis;
  beforeAll(async () => void (server = await startRedis()));
  afterAll(() => server.stop());
  return {
    options: (more = {}) => ({ redis: server.url, keyPrefix: uniquePrefix(), remoteTimeout: '5s', ...more }),
    client: () => server.client,
  };
}
