// What the launchers of throwaway servers share.
const { spawn } = require('node:child_process');
const { randomInt } = require('node:crypto');
const fs = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');

const PORT_CLASH = /address already in use/i;

/**
 * These ports and their Redis Cluster bus ports (10,000 higher) lie below the range that the system hands to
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
function startWatchdog(folder, signal) {
  const script =
    'pid=; while read -r line; do pid=$line; done; [ -z "$pid" ] || kill -s "$2" "$pid"; rm -rf "$1" || { sleep 1; rm -rf "$1"; }';
  const shell = spawn('sh', ['-c', script, 'sh', folder, signal], {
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
function untilReady(child, name, readyLine) {
  return new Promise((resolve, reject) => {
    let log = '';
    let ready = false;
    const read = (chunk) => {
      if (ready) return;
      log += chunk;
      ready = readyLine.test(log);
      if (ready) resolve();
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.once('error', reject);
    child.once('close', () => reject(new Error(`${name} did not start:\n${log}`)));
  });
}

/** Calls `start` with one port after another, until it has found a free one. */
async function startOnFreePort(start) {
  for (let attempt = 1; ; attempt++) {
    try {
      return await start(randomPort());
    } catch (error) {
      if (attempt === 20 || !PORT_CLASH.test(error.message)) throw error;
    }
  }
}

/** A server in a temporary folder of its own. It can be killed and started again, and never outlives us. */
class ServerProcess {
  #name;
  #readyLine;
  #signal;
  #watchdog;
  #child;
  #exited;
  #isStopped = false;

  /**
   * @param {string} name
   * @param {RegExp} readyLine What it logs once it listens.
   * @param {string} [signal] What ends it, without `SIG`.
   */
  constructor(name, readyLine, signal = 'KILL') {
    this.#name = name;
    this.#readyLine = readyLine;
    this.#signal = signal;
    this.folder = fs.mkdtempSync(join(tmpdir(), `${name}-`));
    this.#watchdog = startWatchdog(this.folder, signal);
  }

  /** Runs the program in the folder, and resolves when it listens. `prepare` first writes what it needs there. */
  async start(program, args, { prepare, ...options } = {}) {
    if (this.#isStopped) throw new Error(`This ${this.#name} was stopped`);
    prepare?.();
    const child = spawn(program, args, { ...options, cwd: this.folder, stdio: ['ignore', 'pipe', 'pipe'] });
    this.#child = child;
    this.#watchdog.watch(child.pid);
    child.once('exit', () => this.#watchdog.watch());
    this.#exited = new Promise((resolve) => child.once('close', resolve));
    await untilReady(child, this.#name, this.#readyLine);
  }

  send(signal) {
    this.#child?.kill(signal);
  }

  kill = async () => {
    this.send(`SIG${this.#signal}`);
    await this.#exited;
  };

  stop = async () => {
    this.#isStopped = true;
    await this.kill();
    fs.rmSync(this.folder, { recursive: true, force: true });
    this.#watchdog.dismiss();
  };

  /** Leaves nothing behind if the first start fails. */
  stopAndThrow = async (error) => {
    await this.stop();
    throw error;
  };
}

module.exports = { ServerProcess, startOnFreePort };
