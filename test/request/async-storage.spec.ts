import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { useRedis } from '../module/redis.js';

const redis = useRedis();

async function observe(feature: string) {
  const args = [join(__dirname, 'async-storage-app.cjs'), feature, redis.server.url];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 25_000 });
  return JSON.parse(stdout);
}

describe('an AsyncLocalStorage', () => {
  it('is off again after loads and writing methods, and a hit never starts it', async () => {
    expect(await observe('nothing')).toEqual({ leftOn: 0, startsByHits: 0 });
  });

  it.each(['transaction', 'requestCache', 'EnableCache'])('stays on for %s', async (feature) => {
    expect((await observe(feature)).leftOn).toBeGreaterThan(0);
  });
});
