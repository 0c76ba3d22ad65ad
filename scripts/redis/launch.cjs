// Runs a throwaway Redis on loopback, for the tests, the demo and the benchmark.
const { spawn } = require('node:child_process');
const { randomInt } = require('node:crypto');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { redisBinary } = require('./binary.cjs');

const READY = /ready to accept connections|\+monitor master/i;
const PORT_CLASH = /address already in use/i;
const BASE_CONFIG = ['bind 127.0.0.1', 'daemonize no', 'logfile ""'];

/**
 * These ports and their cluster bus ports (10,000 higher) lie below the range that the system hands to
 * outgoing connections, so the port of a killed server is still free when it restarts. For the same
 * reason, no two of jest's workers draw the same port.
 */
function randomPort() {
  const workers = Number(process.env.TEST_WORKERS ?? 1);
  const worker = Number(process.env.JEST_WORKER_ID ?? 1) % workers;
  return 10_000 + randomInt(Math.floor(10_000 / workers)) * workers + worker;
}

/**
 * Starts a shell that reads process ids from us. When its input ends, which also happens if we are
 * killed, it kills the last process named and removes the folder.
 */
function startWatchdog(folder) {
  const script = 'pid=; while read -r line; do pid=$line; done; [ -z "$pid" ] || kill -9 "$pid"; rm -rf "$1"';
  const shell = spawn('sh', ['-c', script, 'sh', folder], {
    stdio: ['pipe', 'ignore', 'ignore'],
    detached: true,
  });
  // Without a shell, only `stop()` cleans up.
  shell.on('error', () => {}).stdin.on('error', () => {});
  shell.unref();
  shell.stdin.unref();
  return { watch: (pid = '') => shell.stdin.write(`${pid}\n`), dismiss: () => shell.stdin.destroy() };
}

/** Resolves when the server listens, and rejects with its log if it exits first. */
function untilReady(child) {
  return new Promise((resolve, reject) => {
    let log = '';
    let ready = false;
    const read = (chunk) => {
      if (ready) return;
      log += chunk;
      ready = READY.test(log);
      if (ready) resolve();
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.once('error', reject);
    child.once('close', () => reject(new Error(`redis-server did not start:\n${log}`)));
  });
}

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
  const folder = fs.mkdtempSync(join(tmpdir(), 'redis-'));
  const watchdog = startWatchdog(folder);
  let child;
  let exited;
  let stopped = false;

  function writeConfig(port) {
    // A replica stores the snapshot that it receives, and would load it at the next start.
    for (const name of fs.readdirSync(folder)) fs.rmSync(join(folder, name), { recursive: true });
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

  async function start(port) {
    if (stopped) throw new Error('This Redis was stopped');
    writeConfig(port);
    child = spawn(binary, ['./redis.conf', ...args], { cwd: folder, stdio: ['ignore', 'pipe', 'pipe'] });
    watchdog.watch(child.pid);
    child.once('exit', () => watchdog.watch());
    exited = new Promise((resolve) => child.once('close', resolve));
    await untilReady(child);
    return port;
  }

  async function startOnFreePort() {
    for (let attempt = 1; ; attempt++) {
      try {
        return await start(randomPort());
      } catch (error) {
        if (attempt === 20 || !PORT_CLASH.test(error.message)) throw error;
      }
    }
  }

  async function kill() {
    child?.kill('SIGKILL');
    await exited;
  }

  async function stop() {
    stopped = true;
    await kill();
    fs.rmSync(folder, { recursive: true, force: true });
    watchdog.dismiss();
  }

  const port = await (fixedPort ? start(fixedPort) : startOnFreePort()).catch(async (error) => {
    await stop();
    throw error;
  });

  return {
    port,
    url: `${tls ? 'rediss' : 'redis'}://127.0.0.1:${port}`,
    /** Suspends the process: connections stay open and get no answer. */
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
    /** Ends the process with no goodbye to its clients. */
    kill,
    /** Kills the process if it runs, and starts an empty server on the same port. */
    async restart() {
      await kill();
      await start(port);
    },
    /** Ends the process and removes its folder. May be called in any state, and more than once. */
    stop,
  };
}

module.exports = { launchRedis };
