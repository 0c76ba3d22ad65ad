import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { eventually } from '../support/wait.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop, ROOT } from './shop.js';

let shop, demo;

beforeAll(buildSampleApp, BUILD_TIMEOUT);
afterEach(() => {
  demo.kill('SIGKILL');
  return shop.close();
});

it('runs Redis and two instances, and leaves nothing behind after Ctrl-C', async () => {
  shop = createShop();
  const env = { ...process.env, PORT: '0', TMPDIR: shop.folder };
  demo = spawn(process.execPath, ['scripts/demo.mjs'], { cwd: ROOT, env });
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk));
  await eventually(() => expect(output).toContain('Ctrl-C'), 45_000);

  const [a, b, redis] = output.match(/\w+:\/\/127\.0\.0\.1:\d+/g);
  expect((await fetch(`${a}/products/1`, { method: 'DELETE' })).status).toBe(204);
  expect((await fetch(`${b}/products/1`)).status).toBe(404);

  demo.kill('SIGINT');
  expect(await once(demo, 'exit')).toEqual([0, null]);
  expect(readdirSync(shop.folder)).toEqual([]);
  for (const url of [a, b, redis]) {
    await expect(once(connect(Number(new URL(url).port), '127.0.0.1'), 'connect')).rejects.toThrow(
      'ECONNREFUSED',
    );
  }
}, 60_000);
