import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { forThisTest } from '../faults/servers.js';
import { startRedis } from '../support/redis-server.js';
import { startAppProcess } from './app-process.js';

// Node reads NODE_EXTRA_CA_CERTS only at its start, so these need a process of their own.
it.each<[string, (port: number) => Record<string, string>]>([
  ['a rediss:// URL', (port) => ({ CACHE_REDIS_URL: `rediss://127.0.0.1:${port}` })],
  ['CACHE_REDIS_TLS', (port) => ({ CACHE_REDIS_URL: `127.0.0.1:${port}`, CACHE_REDIS_TLS: 'true' })],
])('connects over TLS by %s', async (_, variablesFor) => {
  const redis = await forThisTest(startRedis({ tls: true }));
  const folder = mkdtempSync(join(tmpdir(), 'ca-'));
  await forThisTest({ stop: () => rmSync(folder, { recursive: true }) });
  writeFileSync(join(folder, 'ca.pem'), redis.ca);

  const app = await startAppProcess({
    ...variablesFor(redis.port),
    NODE_EXTRA_CA_CERTS: join(folder, 'ca.pem'),
  });
  await app.ask('finishLoad', 'report');
  await app.ask('call', 1);

  expect(await app.ask('status')).toBe('up');
  expect(await redis.client.keys('*:report:e:*')).toHaveLength(1);
});
