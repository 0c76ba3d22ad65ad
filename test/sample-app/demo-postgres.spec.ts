import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readdirSync } from 'node:fs';
import { connect } from 'node:net';
import { Client } from 'pg';
import { eventually } from '../support/wait.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop, ROOT } from './shop.js';

let shop, demo;

beforeAll(buildSampleApp, BUILD_TIMEOUT);
afterEach(() => {
  demo.kill('SIGKILL');
  return shop.close();
});

it("shows another client's change and the app's own, and leaves nothing behind after Ctrl-C", async () => {
  shop = createShop();
  // Under root, the server runs as another user.
  chmodSync(shop.folder, 0o755);
  const env = { ...process.env, PORT: '0', TMPDIR: shop.folder };
  demo = spawn(process.execPath, ['scripts/demo-postgres.mjs'], { cwd: ROOT, env });
  let output = '';
  for (const stream of [demo.stdout, demo.stderr]) stream.on('data', (chunk) => (output += chunk));
  await eventually(() => expect(output).toContain('Ctrl-C'), 45_000);

  const [app, database] = output.match(/\w+:\/\/\S+/g);
  const send = async (path, options?): Promise<any> => (await fetch(app + path, options)).json();
  const titlesOfAda = async () => (await send('/authors/ada/articles')).map(({ title }) => title);
  const misses = async () => (await send('/stats')).reduce((sum, row) => sum + row.misses, 0);
  for (const id of [1, 3]) await send(`/articles/${id}`);
  expect(await titlesOfAda()).toEqual(['On engines', 'On numbers']);

  const client = new Client(database);
  await client.connect();
  await client.query(/-c "(.*)"/.exec(output)[1]).finally(() => client.end());
  await eventually(async () => expect((await send('/articles/1')).title).toBe('Changed in psql'));
  expect(await titlesOfAda()).toEqual(['Changed in psql', 'On numbers']);

  await send('/articles/1', { method: 'PATCH', body: new URLSearchParams({ title: 'Changed' }) });
  expect(await titlesOfAda()).toEqual(['Changed', 'On numbers']);

  const before = await misses();
  expect((await send('/articles/3')).title).toBe('On compilers');
  expect(await misses()).toBe(before);

  demo.kill('SIGINT');
  expect(await once(demo, 'exit')).toEqual([0, null]);
  expect(readdirSync(shop.folder)).toEqual([]);
  for (const url of [app, database]) {
    await expect(once(connect(Number(new URL(url).port), '127.0.0.1'), 'connect')).rejects.toThrow(
      'ECONNREFUSED',
    );
  }
}, 60_000);
