import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startChild } from '../harness/child.mjs';
import { applyLoad } from '../harness/http-load.mjs';
import { interleave, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';
import { contenderTable } from './speed-section.mjs';

const MAIN = new URL('../../sample-app/dist/main.js', import.meta.url);
const PRODUCTS = 18;
const CONNECTIONS = 16;

/** `counter` is the statistic that every request must raise. */
const MODES = [
  { name: 'bare:uncached', env: { CACHE_ENABLED: 'false' } },
  { name: 'ours:local', env: { CACHE_TYPE: 'LOCAL' }, counter: 'localHits' },
  { name: 'ours:remote', env: { CACHE_TYPE: 'REMOTE' }, counter: 'remoteHits' },
  { name: 'ours:both', env: { CACHE_TYPE: 'BOTH' }, counter: 'localHits' },
  {
    name: 'ours:request',
    // A report of the app refreshes itself, which a REQUEST cache can't.
    env: { CACHE_TYPE: 'REQUEST', CACHE_REQUEST_CACHE: 'true', CACHE_EXCLUDE_METHODS: 'ReportsService.*' },
    counter: 'misses',
  },
];

function untilListening({ child, exited }) {
  return new Promise((resolve, reject) => {
    let log = '';
    const read = (chunk) => {
      log += chunk;
      const [, port] = /Listening on http:\/\/127\.0\.0\.1:(\d+)\D/.exec(log) ?? [];
      if (port) resolve(Number(port));
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    exited.then(() => reject(new Error(`The sample app did not start:\n${log}`)));
  });
}

function appRunner({ env, counter }, name, { redis, profiles, sampleMs, execPath }) {
  const folder = mkdtempSync(join(tmpdir(), 'bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  const settings = {
    HOST: '127.0.0.1',
    PORT: '0',
    DATABASE_FILE: join(folder, 'catalogue.sqlite'),
    DATABASE_LATENCY_MS: '0',
    CACHE_REDIS_URL: redis.url,
    CACHE_KEY_PREFIX: `${env.CACHE_TYPE}:`,
    CACHE_REMOTE_TIMEOUT: '5s',
  };
  const app = startChild(MAIN, {
    name,
    profiles,
    execPath,
    cwd: folder,
    silent: true,
    env: { ...settings, ...env },
  });
  let port;
  let sent = 0;
  const nextPath = () => `/products/${1 + (sent++ % PRODUCTS)}`;
  const load = (ms) => applyLoad({ port, nextPath, connections: CONNECTIONS, ms });

  async function productStats() {
    const { stats } = await (await fetch(`http://127.0.0.1:${port}/cache`)).json();
    return stats.find((row) => row.name === 'product');
  }
  return {
    async setUp() {
      port = await untilListening(app);
      do await load(10 * sampleMs);
      while (sent < 2 * PRODUCTS);
    },
    async sample() {
      const before = await productStats();
      const result = await load(5 * sampleMs);
      const after = await productStats();
      const field = counter ?? 'hits';
      const counted = (after?.[field] ?? 0) - (before?.[field] ?? 0);
      const expected = counter ? result.requests : 0;
      assert.equal(counted, expected, `${name}: ${counted} ${field} in ${result.requests} requests`);
      return result;
    },
    stop: app.stop,
  };
}

export async function measure(options) {
  const contenders = MODES.map((mode) => ({
    name: mode.name,
    start: (name) => appRunner(mode, name, options),
  }));
  return { http: await interleave('http', contenders, { ...options, rounds: Math.min(options.rounds, 5) }) };
}

export const needsPeers = false;

const FIELDS = { perSecond: 'Requests/s', p50: 'p50, ms', p99: 'p99, ms' };

export const columnsOf = (samples) =>
  Object.entries(FIELDS).map(([field, heading]) => ({
    heading,
    samples,
    cell: (taken) => figure(medianOf(taken, field)),
  }));

export const present = ({ http }) => ({
  tables: [contenderTable('Sample app, GET /products/:id', columnsOf(http))],
});
