import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startRedis, type TestRedis } from '../support/redis-server.js';

const MIB = 2 ** 20;

let redis: TestRedis;
beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis?.stop());

// In a process of its own, since jest's sandbox makes each call twenty times slower.
it('stays bounded through a million tags, and keeps the entries that are read every 8,000', async () => {
  const args = ['--expose-gc', '--max-old-space-size=96', join(__dirname, 'many-tags.cjs'), redis.url];

  const { stdout } = await promisify(execFile)(process.execPath, args, { env: {} });

  const { tags, loads, early, late, afterOwnTag } = JSON.parse(stdout);
  expect(tags).toBe(1_000_000);
  expect(Object.entries(loads).filter(([, count]) => count !== 1)).toEqual([]);
  expect(afterOwnTag).toEqual(Array(6).fill(2));
  expect(late.heap - early.heap).toBeLessThan(4 * MIB);
  expect(late.redisKeys).toBeLessThanOrEqual(early.redisKeys);
  expect(late.redisBytes).toBeLessThan(4 * MIB);
}, 300_000);
