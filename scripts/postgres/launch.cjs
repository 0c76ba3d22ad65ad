// Runs a throwaway PostgreSQL on loopback, for the tests, the demo and the benchmark.
const { execFile, spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { basename, dirname, join } = require('node:path');
const { promisify } = require('node:util');
const { ServerProcess, startOnFreePort } = require('../servers/process.cjs');
const { postgresFolder } = require('./binary.cjs');

const READY = /ready to accept connections/;
const INITDB = ['--username=postgres', '--auth=trust', '--encoding=UTF8', '--locale=C', '--no-sync'];
const SETTINGS = [
  'listen_addresses=127.0.0.1',
  'unix_socket_directories=',
  'fsync=off',
  'full_page_writes=off',
  'shared_buffers=16MB',
  'dynamic_shared_memory_type=mmap',
];

/** PostgreSQL refuses to run as root, so root runs it as `nobody`. */
const user = process.getuid?.() === 0 ? { uid: 65534, gid: 65534 } : undefined;

/** A private copy may lie where `nobody` can't reach it, such as in root's home. It is then copied into `folder`. */
function reachablePrograms(folder) {
  const programs = postgresFolder();
  if (!user || basename(dirname(programs)) !== '.postgres') return programs;
  if (spawnSync(join(programs, 'postgres'), ['--version'], { ...user, cwd: folder }).status === 0)
    return programs;
  fs.cpSync(programs, join(folder, 'programs'), { recursive: true, verbatimSymlinks: true });
  return join(folder, 'programs');
}

/**
 * Starts an empty PostgreSQL in a temporary folder. It trusts every role that connects.
 *
 * @param {object} [options]
 * @param {string[]} [options.settings] More settings, such as `wal_level=logical`.
 */
async function launchPostgres({ settings = [] } = {}) {
  // Unlike SIGKILL, SIGQUIT also ends the server's children, and frees its shared memory.
  const server = new ServerProcess('postgres', READY, 'QUIT');
  const { folder, kill, stop } = server;
  const options = { ...user, cwd: folder, env: { PATH: process.env.PATH, LC_ALL: 'C' } };
  let programs;

  async function start(port) {
    const args = [...SETTINGS, `port=${port}`, ...settings].flatMap((setting) => ['-c', setting]);
    await server.start(join(programs, 'postgres'), ['-D', 'data', ...args], options);
    return port;
  }

  async function create() {
    if (user) fs.chownSync(folder, user.uid, user.gid);
    programs = reachablePrograms(folder);
    await promisify(execFile)(join(programs, 'initdb'), ['-D', 'data', ...INITDB], options);
    return startOnFreePort(start);
  }

  const port = await create().catch(server.stopAndThrow);

  return {
    port,
    /** The superuser's. */
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    /** Ends the server at once, as a crash would. */
    kill,
    /** Kills the server if it runs, and starts it on the same port with the same data. */
    async restart() {
      await kill();
      await start(port);
    },
    /** Ends the server and removes its folder. May be called in any state, and more than once. */
    stop,
  };
}

module.exports = { launchPostgres };
