import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { startRedis, type TestRedis } from '../support/redis-server.js';

const [FEW, MANY] = [10_000, 100_000];
const PRODUCTS = 'cache "product", any key';

let redis: TestRedis;
beforeAll(async () => void (redis = await startRedis()));
afterEach(() => redis.client.flushall());
afterAll(() => redis?.stop());

// In a process of its own, since jest's sandbox makes each call twenty times slower.
describe.each(['LOCAL', 'BOTH'])('a %s load with 100,000 dependencies', (cacheType) => {
  it.each([
    ['keys', PRODUCTS],
    ['batch ids', PRODUCTS],
    ['tags', 'any tag'],
    ['tracked batch', PRODUCTS],
  ])(
    'folds them, with work that grows linearly: %s',
    async (shape, folded) => {
      const args = [join(__dirname, 'many-dependencies.cjs'), redis.url, cacheType, shape, FEW, MANY];

      const { stdout } = await promisify(execFile)(process.execPath, args.map(String), { env: {} });

      const [few, many] = JSON.parse(stdout);
      expect(many).toMatchObject({ first: 'old', dependencies: [folded], isEnded: true });
      expect(few.work).toBeGreaterThan(FEW);
      expect(many.work / MANY).toBeLessThan((1.5 * few.work) / FEW);
    },
    120_000,
  );
});
