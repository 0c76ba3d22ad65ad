import { startRedis, type TestRedis } from '../support/redis-server.js';
import { describeContract } from './contract.js';
import { redisBackend } from './harness/backend.js';

let redis: TestRedis;

beforeAll(async () => void (redis = await startRedis()));
afterAll(() => redis?.stop());

describeContract(
  redisBackend(
    () => [redis],
    () => redis.url,
  ),
  ['LOCAL', 'REMOTE', 'BOTH'],
);
