// Checks the package as users get it. Arguments select checks by a part of their name.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchPostgres } from '../postgres/launch.cjs';
import { launchRedis } from '../redis/launch.cjs';
import { checkApiReport } from './api-report.mjs';
import { apps } from './apps.mjs';
import { run, stopCommands } from './command.mjs';
import { ScratchApp } from './scratch-app.mjs';
import { commitWorkingTree, pack, root } from './sources.mjs';

const filters = process.argv.slice(2);
const isSelected = (name) => filters.length === 0 || filters.some((part) => name.includes(part));
const tally = { passed: 0, failed: 0 };

async function check(name, work) {
  if (!isSelected(name)) return;
  const startedAt = Date.now();
  try {
    await work();
    tally.passed++;
    console.log(`ok      ${name} (${Math.round((Date.now() - startedAt) / 1000)} s)`);
  } catch (error) {
    tally.failed++;
    console.log(`FAILED  ${name}\n${error.message.replace(/^/gm, '        ')}`);
  }
}

const scratch = mkdtempSync(join(tmpdir(), 'method-cache-package-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
  process.on(signal, () => {
    stopCommands();
    process.exit(1);
  });
}

const tarball = await pack(scratch);
const tool = (name, ...args) => run(join(root, 'node_modules/.bin', name), args, { cwd: scratch });
await check('the API report is current', checkApiReport);
await check('publint', () => tool('publint', 'run', tarball, '--strict'));
await check('attw', () => tool('attw', tarball, '--no-definitely-typed'));

const redis = await launchRedis();
let postgres;
try {
  postgres = await launchPostgres();
  const servers = { CACHE_REDIS_URL: redis.url, CACHE_POSTGRES_URL: postgres.url };
  for (const { name, fromGit, checks, ...contents } of apps) {
    const app = new ScratchApp(mkdtempSync(join(scratch, 'app-')), servers);
    const install = async () => app.install(fromGit ? await commitWorkingTree(scratch) : tarball, contents);
    let installed;
    for (const [title, work] of Object.entries(checks)) {
      await check(`${name}: ${title}`, () => (installed ??= install()).then(() => work(app)));
    }
    rmSync(app.folder, { recursive: true });
  }
} finally {
  await Promise.all([redis.stop(), postgres?.stop()]);
}

console.log(`${tally.passed} passed, ${tally.failed} failed`);
process.exitCode = tally.failed === 0 && tally.passed > 0 ? 0 : 1;
