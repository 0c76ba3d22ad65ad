// Unpacks a Debian package into a private folder, without root.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const works = (command) => spawnSync(command, ['--version'], { stdio: 'ignore' }).status === 0;
const run = (command, ...args) => execFileSync(command, args, { stdio: 'pipe', timeout: 300_000 });

/** Downloads a package and the libraries that this machine lacks. apt keeps all of its state in `scratch`. */
function downloadPackages(scratch, choosePackage) {
  const [lists, archives, config] = ['lists', 'archives', 'apt.conf'].map((name) => join(scratch, name));
  for (const folder of [lists, archives]) fs.mkdirSync(join(folder, 'partial'), { recursive: true });
  const settings = [
    `Dir::State::Lists "${lists}";`,
    `Dir::Cache "${scratch}";`,
    `Dir::Cache::Archives "${archives}";`,
    'Debug::NoLocking "true";',
    'Acquire::Languages "none";',
    'Acquire::Retries "2";',
    // The system's hooks work on the system's own caches.
    '#clear APT::Update::Pre-Invoke;',
    '#clear APT::Update::Post-Invoke;',
    '#clear APT::Update::Post-Invoke-Success;',
  ];
  fs.writeFileSync(config, `${settings.join('\n')}\n`);
  // One broken source fails the update, while the others may well have the package.
  const update = spawnSync('apt-get', ['-c', config, 'update'], { encoding: 'utf8', timeout: 300_000 });
  const downloadOnly = ['--download-only', '--reinstall', '--no-install-recommends', '--yes'];
  try {
    run('apt-get', '-c', config, 'install', ...downloadOnly, choosePackage(config));
  } catch (error) {
    throw new Error(`${update.stderr}${error.stderr}`, { cause: error });
  }
  return fs
    .readdirSync(archives)
    .filter((name) => name.endsWith('.deb'))
    .map((name) => join(archives, name));
}

/** The text of a script that runs `program`, a path in the tree, with the tree's libraries. */
const launcher = (program) => `#!/bin/sh
here=$(dirname "$0")
for folder in "$here"/usr/lib/*-linux-* "$here"/lib/*-linux-*; do
  LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LD_LIBRARY_PATH
exec "$here/${program}" "$@"
`;

/**
 * Fetches a package into `home`/current.
 *
 * @param {string} home
 * @param {(aptConfig: string) => string} choosePackage
 * @param {(tree: string) => Record<string, string>} programsOf Gives the path in the tree of each program that gets a launcher.
 */
function fetchPrivateCopy(home, choosePackage, programsOf) {
  if (!works('apt-get')) throw new Error('apt-get is not available');
  fs.mkdirSync(home, { recursive: true });
  const installed = join(home, 'current');
  const scratch = fs.mkdtempSync(join(home, 'fetch-'));
  try {
    const tree = join(scratch, 'tree');
    for (const archive of downloadPackages(scratch, choosePackage)) run('dpkg', '-x', archive, tree);
    const programs = Object.entries(programsOf(tree));
    for (const [name, path] of programs) {
      fs.writeFileSync(join(tree, name), launcher(path), { mode: 0o755 });
      run(join(tree, name), '--version');
    }
    // Another process may have finished first.
    if (programs.every(([name]) => works(join(installed, name)))) return;
    fs.rmSync(installed, { recursive: true, force: true });
    fs.renameSync(tree, installed);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

/** The command for a program: the one on PATH, else the private copy in `home`, which `fetch` puts there. */
function findOrFetch(program, home, fetch, howToInstall) {
  if (works(program)) return program;
  const privateCopy = join(home, 'current', program);
  try {
    if (!works(privateCopy)) fetch();
    return privateCopy;
  } catch (error) {
    const reason = error.message.trim();
    throw new Error(`${program} is not on PATH and could not be fetched: ${reason}\n\n${howToInstall}`, {
      cause: error,
    });
  }
}

module.exports = { fetchPrivateCopy, findOrFetch, run, works };
