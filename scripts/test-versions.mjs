// Runs the store's contract and the main job on other servers, and the quick tests on a newer Node.
// The programs come from conda-forge.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { condaBinFolder } from './conda/environment.cjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const JEST = ['--expose-gc', 'node_modules/jest/bin/jest.js'];

const SERVERS = ['redis-server=6.2', 'redis-server=8', 'valkey-server=9'];
const NODE = 'nodejs=24';

const ON_SERVERS = [
  ['test/integrations/store-contract', 'test/released/writes'],
  [
    'test/contract/standalone',
    '--testNamePattern',
    '^BOTH (@Cached|@CacheUpdate|@CacheInvalidate|tags|two apps|a tracked entry) ',
  ],
];
const ALL_QUICK_TESTS = [];

function run(title, node, folder, runs) {
  console.log(`\n== ${title} ==`);
  const env = { ...process.env, PATH: folder + delimiter + process.env.PATH };
  return runs.every(
    (args) => spawnSync(node, [...JEST, ...args], { cwd: root, env, stdio: 'inherit' }).status === 0,
  );
}

/** The tests start whatever PATH calls `redis-server`. */
function runOnServer(spec) {
  const bin = condaBinFolder(spec);
  const folder = mkdtempSync(join(tmpdir(), 'server-'));
  try {
    const program = ['valkey-server', 'redis-server'].map((name) => join(bin, name)).find(existsSync);
    symlinkSync(program, join(folder, 'redis-server'));
    return run(spec, process.execPath, folder, ON_SERVERS);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function runOnNode(spec) {
  const bin = condaBinFolder(spec);
  return run(spec, join(bin, 'node'), bin, [ALL_QUICK_TESTS]);
}

const failed = [
  ...SERVERS.filter((spec) => !runOnServer(spec)),
  ...[NODE].filter((spec) => !runOnNode(spec)),
];
if (failed.length > 0) {
  console.error(`The tests failed on ${failed.join(', ')}.`);
  process.exitCode = 1;
}
