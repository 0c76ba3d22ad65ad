// Runs a throwaway MongoDB on loopback, as a replica set of one node, which transactions need.
const { spawn, spawnSync } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const { createServer } = require('node:net');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { mongo } = require('mongoose');
const { condaBinFolder } = require('../conda/environment.cjs');

/** Runs the server until our end of its input closes, which also happens if we are killed. */
const SUPERVISOR = `
  folder=$1; shift
  exec 3<&0
  "$@" & server=$!
  (read -r line <&3; kill -9 $server) >/dev/null 2>&1 & reader=$!
  wait $server; kill $reader 2>/dev/null; rm -rf "$folder"`;

function mongodBinary() {
  if (spawnSync('mongod', ['--version']).status === 0) return 'mongod';
  try {
    return join(condaBinFolder('mongodb=7.0'), 'mongod');
  } catch (error) {
    const fix = 'These tests need MongoDB 7 or later: put `mongod` on PATH, or let micromamba fetch it.';
    throw new Error(`${fix}\n${error.message}`, { cause: error });
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** Resolves when the server has logged `pattern`, and rejects with its log if it exits first. */
function untilLogged(child, pattern) {
  return new Promise((resolve, reject) => {
    let log = '';
    const read = (chunk) => {
      if (!pattern.test((log += chunk))) return;
      for (const stream of [child.stdout, child.stderr]) stream.off('data', read);
      resolve();
    };
    for (const stream of [child.stdout, child.stderr]) stream.on('data', read);
    child.once('error', reject);
    child.once('close', () => reject(new Error(`mongod did not start:\n${log.slice(-4000)}`)));
  });
}

async function start(binary, port) {
  const folder = fs.mkdtempSync(join(tmpdir(), 'mongodb-'));
  const args = [
    ...['--dbpath', folder, '--bind_ip', '127.0.0.1', '--port', String(port), '--nounixsocket'],
    ...['--replSet', 'tests', '--wiredTigerCacheSizeGB', '0.25', '--setParameter', 'enableTestCommands=1'],
  ];
  const child = spawn('sh', ['-c', SUPERVISOR, 'sh', folder, binary, ...args], { detached: true });
  const closed = new Promise((resolve) => child.once('close', resolve));
  const stop = async () => void (child.stdin.destroy(), await closed);
  const url = `mongodb://127.0.0.1:${port}/?directConnection=true`;
  const client = new mongo.MongoClient(url);
  try {
    await untilLogged(child, /Waiting for connections/);
    const replSetInitiate = { _id: 'tests', members: [{ _id: 0, host: `127.0.0.1:${port}` }] };
    await Promise.all([
      untilLogged(child, /database writes are now permitted/),
      client.db('admin').command({ replSetInitiate }),
    ]);
  } catch (error) {
    await stop();
    throw error;
  } finally {
    await client.close();
  }
  return { url, stop };
}

/** Starts a MongoDB in a temporary folder. `stop()` ends it and removes the folder. */
async function launchMongodb() {
  const binary = mongodBinary();
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(binary, await freePort());
    } catch (error) {
      if (attempt === 5 || !/address already in use/i.test(error.message)) throw error;
    }
  }
}

module.exports = { launchMongodb };
