import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { BUILD_TIMEOUT, buildSampleApp, createShop, ROOT } from './shop.js';

const example = readFileSync(join(ROOT, '.env.example'), 'utf8');
// The first line is the one that a byte-order mark can spoil.
const unix = `DATABASE_LATENCY_MS=7\n${example}\nCACHE_ENABLED="false"\n`;
const windows = unix.replaceAll('\n', '\r\n');
const BOM = '\uFEFF';

let shop;
beforeAll(buildSampleApp, BUILD_TIMEOUT);
beforeEach(() => void (shop = createShop()));
afterEach(() => shop.close());

function startWith(contents, env = {}) {
  writeFileSync(join(shop.folder, '.env'), contents);
  return shop.start(env);
}

it.each([
  ['UTF-8', unix],
  ['UTF-8 with a byte-order mark and CRLF', BOM + windows],
  ['UTF-16 LE', Buffer.from(BOM + windows, 'utf16le')],
  ['UTF-16 BE', Buffer.from(BOM + windows, 'utf16le').swap16()],
  ['UTF-16 without a byte-order mark', Buffer.from(windows, 'utf16le')],
  ['Windows-1252 with an accent in a comment', Buffer.from(`${windows}# café`, 'latin1')],
])('reads a .env saved as %s', async (_encoding, contents) => {
  const app = await startWith(contents);
  await app.get('/products/1');
  expect((await app.get('/products/1')).lookups.local).toBeUndefined();
  expect((await app.get('/cache')).body.databaseLatencyMs).toBe(7);
});

it('prefers the environment to the file', async () => {
  const app = await startWith(unix, { DATABASE_LATENCY_MS: '3' });
  expect((await app.get('/cache')).body.databaseLatencyMs).toBe(3);
});

it('refuses to guess the code page of a value', async () => {
  const contents = Buffer.from('CACHE_KEY_PREFIX=café:', 'latin1');
  await expect(startWith(contents)).rejects.toThrow(/CACHE_KEY_PREFIX in .env .* Save the file as UTF-8/);
});

it('names the variable whose value is wrong', async () => {
  await expect(shop.start({ PORT: 'eighty' })).rejects.toThrow('PORT must be a whole number');
  await expect(shop.start({ CACHE_TYPE: 'sideways' })).rejects.toThrow('CACHE_TYPE');
});

it('sends a whole stampede to the database when caching is off', async () => {
  const app = await shop.start({ CACHE_ENABLED: 'false' });
  expect((await app.send('POST', '/cache/stampede/1')).body).toEqual({ callers: 500, loads: 500 });
});
