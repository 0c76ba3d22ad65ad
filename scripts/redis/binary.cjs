// Finds a redis-server: the one on PATH, else a private copy in .redis/, fetched through apt without root.
const { execFileSync, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const home = join(__dirname, '..', '..', '.redis');
const installed = join(home, 'current');
const privateCopy = join(installed, 'redis-server');

const HOW_TO_INSTALL = `Install Redis so that redis-server is on PATH, then try again:
  Debian, Ubuntu   sudo apt-get install redis-server
  Fedora           sudo dnf install redis
  Alpine           apk add redis
  macOS            brew install redis
  Windows          run this project under WSL`;

const LAUNCHER = `#!/bin/sh
here=$(dirname "$0")
for folder in "$here"/usr/lib/*-linux-* "$here"/lib/*-linux-*; do
  LD_LIBRARY_PATH="$folder\${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}"
done
export LD_LIBRARY_PATH
exec "$here/usr/bin/redis-server" "$@"
`;

const works = (command) => spawnSync(command, ['--version'], { stdio: 'ignore' }).status === 0;
const run = (command, ...args) => execFileSync(command, args, { stdio: 'pipe', timeout: 300_000 });

/** Downloads Redis and the libraries that this machine lacks. apt keeps all of its state in `scratch`. */
function downloadPackages(scratch) {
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
  // One broken source fails the update, while the others may well have Redis.
  const update = spawnSync('apt-get', ['-c', config, 'update'], { encoding: 'utf8', timeout: 300_000 });
  const downloadOnly = ['--download-only', '--reinstall', '--no-install-recommends', '--yes'];
  try {
    run('apt-get', '-c', config, 'install', ...downloadOnly, 'redis-tools');
  } catch (error) {
    throw new Error(`${update.stderr}${error.stderr}`, { cause: error });
  }
  return fs
    .readdirSync(archives)
    .filter((name) => name.endsWith('.deb'))
    .map((name) => join(archives, name));
}

function fetchPrivateCopy() {
  if (!works('apt-get')) throw new Error('apt-get is not available');
  console.error('redis-server is not on PATH: fetching a private copy into .redis/');
  fs.mkdirSync(home, { recursive: true });
  const scratch = fs.mkdtempSync(join(home, 'fetch-'));
  try {
    const tree = join(scratch, 'tree');
    for (const archive of downloadPackages(scratch)) run('dpkg', '-x', archive, tree);
    // Debian ships one program, which picks its role by the name it is called under.
    fs.symlinkSync('redis-check-rdb', join(tree, 'usr/bin/redis-server'));
    fs.writeFileSync(join(tree, 'redis-server'), LAUNCHER, { mode: 0o755 });
    run(join(tree, 'redis-server'), '--version');
    // Another process may have finished first.
    if (works(privateCopy)) return;
    fs.rmSync(installed, { recursive: true, force: true });
    fs.renameSync(tree, installed);
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}

function locate() {
  if (works('redis-server')) return 'redis-server';
  try {
    if (!works(privateCopy)) fetchPrivateCopy();
    return privateCopy;
  } catch (error) {
    const reason = error.message.trim();
    throw new Error(`redis-server is not on PATH and could not be fetched: ${reason}\n\n${HOW_TO_INSTALL}`, {
      cause: error,
    });
  }
}

let located;

/** Returns the command that runs a Redis server, or throws an error that says how to install one. */
function redisBinary() {
  return (located ??= locate());
}

module.exports = { redisBinary };
