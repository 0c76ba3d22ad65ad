// Builds the released version from git history, for the tests and the benchmark to run beside the current one.
// As a script, it prints the path of the build's entry point.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const COMMIT = '2a9f179979a3fb4a6e1c7b4243ae030632db8bcf';
const ROOT = join(__dirname, '../..');
/** Inside the repository, so that the build finds the same Nest and ioredis as the current version. */
const CACHE = join(ROOT, '.released');

function run(command, args, cwd) {
  const { status, error, stdout, stderr } = spawnSync(command, args, { cwd, encoding: 'utf8' });
  if (status === 0) return;
  throw new Error(
    `The released version could not be built. ${command}: ${error?.message ?? stderr + stdout}`,
  );
}

function requireCommit() {
  if (spawnSync('git', ['cat-file', '-e', `${COMMIT}^{commit}`], { cwd: ROOT }).status === 0) return;
  throw new Error(
    `The released version is built from commit ${COMMIT.slice(0, 7)}, which git can't find here. ` +
      'In a shallow clone, run `git fetch --unshallow`. Otherwise, install git and use a full clone.',
  );
}

function compile(scratch) {
  const tsc = require.resolve('typescript/bin/tsc');
  const files = ['src', 'package.json', 'tsconfig.json'];
  run('git', ['archive', '--output', join(scratch, 'source.tar'), COMMIT, ...files], ROOT);
  run('tar', ['-xf', 'source.tar'], scratch);
  // Without the type check, which newer typings of its peers could fail.
  run(process.execPath, [tsc, '--outDir', 'cjs', '--noCheck', '--declaration', 'false'], scratch);
  return join(scratch, 'cjs');
}

/**
 * Gives the path of the released version's CommonJS entry point, and builds it if need be. Processes that ask at
 * once each build in a folder of their own, and the first to finish publishes its build with one rename.
 */
function buildReleased() {
  const output = join(CACHE, `${COMMIT.slice(0, 7)}-tsc-${require('typescript/package.json').version}`);
  const entry = join(output, 'index.js');
  if (fs.existsSync(entry)) return entry;

  requireCommit();
  fs.mkdirSync(CACHE, { recursive: true });
  const scratch = fs.mkdtempSync(join(CACHE, '.build-'));
  try {
    fs.renameSync(compile(scratch), output);
  } catch (error) {
    if (!fs.existsSync(entry)) throw error;
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
  return entry;
}

module.exports = { buildReleased };

if (require.main === module) {
  try {
    console.log(buildReleased());
  } catch (error) {
    console.error(error.message);
    process.exitCode = 1;
  }
}
