// Runs a throwaway Redis on loopback, for the tests, the demo and the benchmark.
const fs = require('node:fs');
const { join } = require('node:path');
const { ServerProcess, startOnFreePort } = require('../servers/process.cjs');
const { redisBinary } = require('./binary.cjs');

const READY = /ready to accept connections|\+monitor master/i;
const BASE_CONFIG = ['bind 127.0.0.1', 'daemonize no', 'logfile ""'];

/**
 * Starts a Redis with no persistence, in a temporary folder.
 *
 * @param {object} [options]
 * @param {number} [options.port] The port. By default a free one.
 * @param {string[]} [options.args] More command-line arguments.
 * @param {string[]} [options.config] More lines for the configuration file.
 * @param {{ key: string, cert: string }} [options.tls] Accepts only TLS, with this PEM key and certificate.
 */
async function launchRedis({ port: fixedPort, args = [], config = [], tls } = {}) {
  const binary = redisBinary();
  const server = new ServerProcess('redis-server', READY);
  const { folder, kill, stop } = server;

  function writeConfig(port, keepsSnapshot) {
    // A replica stores the snapshot that it receives, and would load it at the next start.
    for (const name of keepsSnapshot ? [] : fs.readdirSync(folder))
      fs.rmSync(join(folder, name), { recursive: true });
    const lines = [...BASE_CONFIG, ...(args.includes('--sentinel') ? [] : ['save ""', 'appendonly no'])];
    if (tls) {
      fs.writeFileSync(join(folder, 'tls.key'), tls.key);
      fs.writeFileSync(join(folder, 'tls.crt'), tls.cert);
      lines.push('port 0', `tls-port ${port}`, 'tls-auth-clients no');
      lines.push('tls-key-file tls.key', 'tls-cert-file tls.crt', 'tls-ca-cert-file tls.crt');
    } else {
      lines.push(`port ${port}`);
    }
    fs.writeFileSync(join(folder, 'redis.conf'), [...lines, ...config, ''].join('\n'));
  }

  async function start(port, keepsSnapshot = false) {
    await server.start(binary, ['./redis.conf', ...args], {
      prepare: () => writeConfig(port, keepsSnapshot),
    });
    return port;
  }

  const port = await (fixedPort ? start(fixedPort) : startOnFreePort(start)).catch(server.stopAndThrow);

  return {
    port,
    url: `${tls ? 'rediss' : 'redis'}://127.0.0.1:${port}`,
    /** Suspends the process: connections stay open and get no answer. */
    freeze: () => server.send('SIGSTOP'),
    thaw: () => server.send('SIGCONT'),
    /** Ends the process with no goodbye to its clients. */
    kill,
    /** Kills the process if it runs, and starts an empty server on the same port. */
    async restart({ keepsSnapshot = false } = {}) {
      await kill();
      await start(port, keepsSnapshot);
    },
    /** Ends the process and removes its folder. May be called in any state, and more than once. */
    stop,
  };
}

module.exports = { launchRedis };
