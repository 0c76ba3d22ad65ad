// Runs a throwaway PgBouncer on loopback: the one on PATH, else a private copy in .postgres/pgbouncer/.
const fs = require('node:fs');
const { join } = require('node:path');
const { fetchPrivateCopy, findOrFetch } = require('../servers/apt.cjs');
const { ServerProcess, startOnFreePort } = require('../servers/process.cjs');

const READY = /process up/;
const home = join(__dirname, '..', '..', '.postgres', 'pgbouncer');

function fetchPgBouncer() {
  const programsOf = () => ({ pgbouncer: 'usr/sbin/pgbouncer' });
  fetchPrivateCopy(home, () => 'pgbouncer', programsOf);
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
  const binary = findOrFetch('pgbouncer', home, fetchPgBouncer, 'Install PgBouncer.');
  const database = new URL(url);
  const server = new ServerProcess('pgbouncer', READY);

  async function start(port) {
    const config = [
      '[databases]',
      `${alias} = host=${database.hostname} port=${database.port} dbname=${database.pathname.slice(1)} user=${database.username}`,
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
    fs.writeFileSync(join(server.folder, 'pgbouncer.ini'), `${config.join('\n')}\n`);
    await server.start(binary, ['pgbouncer.ini']);
    return port;
  }

  const port = await startOnFreePort(start).catch(server.stopAndThrow);
  return { url: `postgres://${database.username}@127.0.0.1:${port}/${alias}`, stop: server.stop };
}

module.exports = { launchPgBouncer };
