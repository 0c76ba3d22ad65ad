// Runs a throwaway PgBouncer on loopback: the one on PATH, else a private copy in .postgres/pgbouncer/.
const { spawn } = require('node:child_process');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { fetchPrivateCopy, works } = require('../servers/apt.cjs');
const { startOnFreePort, startWatchdog, untilReady } = require('../servers/process.cjs');

const READY = /process up/;
const home = join(__dirname, '..', '..', '.postgres', 'pgbouncer');
const privateCopy = join(home, 'current', 'pgbouncer');

function locate() {
  const found = ['pgbouncer', privateCopy].find(works);
  if (found) return found;
  try {
    fetchPrivateCopy(
      home,
      () => 'pgbouncer',
      () => ({ pgbouncer: 'usr/sbin/pgbouncer' }),
    );
    return privateCopy;
  } catch (error) {
    const reason = error.message.trim();
    throw new Error(`pgbouncer is not on PATH and could not be fetched: ${reason}\n\nInstall PgBouncer.`, {
      cause: error,
    });
  }
}

/**
 * Starts a PgBouncer in transaction mode, which hands each transaction the next of its server connections.
 *
 * @param {string} url The database behind it.
 * @param {object} options
 * @param {string} options.alias The database's name at the pooler.
 * @param {number} options.poolSize How many server connections it may open.
 */
async function launchPgBouncer(url, { alias, poolSize }) {
  const binary = locate();
  const server = new URL(url);
  const folder = fs.mkdtempSync(join(tmpdir(), 'pgbouncer-'));
  const watchdog = startWatchdog(folder);
  let child;
  let exited;

  async function start(port) {
    const config = [
      '[databases]',
      `${alias} = host=${server.hostname} port=${server.port} dbname=${server.pathname.slice(1)} user=${server.username}`,
      '[pgbouncer]',
      'listen_addr = 127.0.0.1',
      `listen_port = ${port}`,
      'unix_socket_dir =',
      'auth_type = any',
      'pool_mode = transaction',
      `default_pool_size = ${poolSize}`,
      'server_round_robin = 1',
      // PgBouncer refuses to run as root.
      ...(process.getuid?.() === 0 ? ['user = nobody'] : []),
    ];
    fs.writeFileSync(join(folder, 'pgbouncer.ini'), `${config.join('\n')}\n`);
    child = spawn(binary, ['pgbouncer.ini'], { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
    watchdog.watch(child.pid);
    child.once('exit', () => watchdog.watch());
    exited = new Promise((resolve) => child.once('close', resolve));
    await untilReady(child, 'pgbouncer', READY);
    return port;
  }

  async function stop() {
    child?.kill('SIGKILL');
    await exited;
    fs.rmSync(folder, { recursive: true, force: true });
    watchdog.dismiss();
  }

  const port = await startOnFreePort(start).catch(async (error) => {
    await stop();
    throw error;
  });
  return { url: `postgres://${server.username}@127.0.0.1:${port}/${alias}`, stop };
}

module.exports = { launchPgBouncer };
