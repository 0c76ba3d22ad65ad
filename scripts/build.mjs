// Compiles src/ twice, to dist/cjs and dist/esm, and with `--sample-app` the sample app as well.
// What is up to date is skipped.
import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { updateOutput } from './build/output.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const at = (path) => join(root, path);
const require = createRequire(import.meta.url);
const tsc = require.resolve('typescript/bin/tsc');
const toolchain = [at('tsconfig.json'), at('scripts/build.mjs'), require.resolve('typescript/package.json')];

class CompileError extends Error {}

function compile(...flags) {
  const { status } = spawnSync(process.execPath, [tsc, ...flags], { cwd: root, stdio: 'inherit' });
  if (status !== 0) throw new CompileError();
}

const library = {
  output: at('dist'),
  inputs: [at('src'), ...toolchain],
  produce(folder) {
    const esm = join(folder, 'esm');
    compile('--outDir', join(folder, 'cjs'));
    compile('--outDir', esm, '--module', 'es2022', '--moduleResolution', 'bundler', '--noCheck');
    writeFileSync(join(esm, 'package.json'), '{ "type": "module" }\n');
  },
};

const sampleApp = {
  output: at('sample-app/dist'),
  inputs: [at('sample-app/src'), at('sample-app/tsconfig.json'), ...library.inputs],
  produce: (folder) => compile('--project', 'sample-app', '--outDir', folder),
};

try {
  updateOutput(library);
  if (process.argv.includes('--sample-app')) updateOutput(sampleApp);
} catch (error) {
  if (!(error instanceof CompileError)) throw error;
  process.exitCode = 1;
}
