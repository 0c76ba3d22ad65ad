import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { useRedis } from '../module/redis.js';

const redis = useRedis();

async function startsWith(feature: string) {
  const args = [join(__dirname, 'async-storage-app.cjs'), feature, redis.server.url];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 25_000 });
  return Number.parseInt(stdout);
}

describe('an AsyncLocalStorage', () => {
  it('never starts in an app without transactions, request scopes and @EnableCache', async () => {
    expect(await startsWith('nothing')).toBe(0);
  });

  it.each(['transaction', 'requestCache', 'EnableCache'])('starts for %s', async (feature) => {
    expect(await startsWith(feature)).toBeGreaterThan(0);
  });
});
