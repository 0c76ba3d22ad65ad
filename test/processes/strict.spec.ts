import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { forThisTest } from '../faults/servers.js';
import { startRedis } from '../support/redis-server.js';
import { startAppProcess } from './app-process.js';

it.each([
  ['strict', undefined],
  ['true', 'old'],
])('under CACHE_SYNC_LOCAL=%s, a process that was frozen during a write reads %s', async (sync, expected) => {
  const redis = await forThisTest(startRedis());
  const folder = mkdtempSync(join(tmpdir(), 'thaw-'));
  await forThisTest({ stop: () => rmSync(folder, { recursive: true }) });
  const variables = { CACHE_REDIS_URL: redis.url, CACHE_SYNC_LOCAL: sync };
  const [reader, writer] = await Promise.all([startAppProcess(variables), startAppProcess(variables)]);
  await reader.ask('finishLoad', 'old');
  await reader.ask('call', 1);

  const read = reader.ask('readAfterFreeze', join(folder, 'thawed'));
  await reader.frozen;
  await writer.ask('invalidate');
  writeFileSync(join(folder, 'thawed'), '');
  expect(await read).toBe(expected);

  await Promise.all([reader.ask('close'), writer.ask('close')]);
  expect(await Promise.all([reader.exited, writer.exited])).toEqual([0, 0]);
});
