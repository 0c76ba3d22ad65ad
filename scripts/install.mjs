// Runs `npm ci` when node_modules is absent or differs from the lock file. Uses nothing but Node.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const readJson = (...path) => JSON.parse(readFileSync(join(root, ...path), 'utf8'));

function isInstalled([path, locked]) {
  if (path === '') return true;
  // npm leaves out the optional packages that are meant for other platforms.
  if (!existsSync(join(root, path, 'package.json'))) return Boolean(locked.optional || locked.devOptional);
  return readJson(path, 'package.json').version === locked.version;
}

if (!Object.entries(readJson('package-lock.json').packages).every(isInstalled)) {
  console.error('Installing dependencies with npm ci');
  const { status } = spawnSync('npm ci --include=dev --no-audit --no-fund', {
    cwd: root,
    stdio: 'inherit',
    shell: true,
  });
  process.exitCode = status ?? 1;
}
