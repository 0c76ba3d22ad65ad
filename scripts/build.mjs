// Compiles src/ twice, to dist/cjs and dist/esm.
import { execFileSync } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = (...flags) =>
  execFileSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' });

rmSync(`${root}dist`, { recursive: true, force: true });
compile('--outDir', 'dist/cjs');
compile('--outDir', 'dist/esm', '--module', 'es2022', '--moduleResolution', 'bundler', '--noCheck');
writeFileSync(`${root}dist/esm/package.json`, '{ "type": "module" }\n');
