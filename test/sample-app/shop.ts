import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchSampleApp } from '../../scripts/sample-app/launch.cjs';

export const ROOT = join(__dirname, '../..');

/** Brings the built package and the sample app up to date. */
export function buildSampleApp() {
  const build = spawnSync(process.execPath, ['scripts/build.mjs', '--sample-app'], { cwd: ROOT });
  if (build.status !== 0) throw new Error(`The build failed:\n${build.stdout}${build.stderr}`);
}

/** Long enough for `buildSampleApp` on a busy machine. */
export const BUILD_TIMEOUT = 300_000;

async function send(url: string, method: string, body?: unknown) {
  const response = await fetch(url, {
    method,
    headers: { 'content-type': 'application/json', 'x-cache-trace': '1' },
    body: JSON.stringify(body),
  });
  const text = await response.text();
  const { lookups } = JSON.parse(response.headers.get('x-cache-trace'));
  return { status: response.status, body: text && JSON.parse(text), lookups };
}

/** A folder with one database file, and the sample-app processes that run in it. */
export function createShop() {
  const folder = mkdtempSync(join(tmpdir(), 'sample-app-'));
  const running = [];
  return {
    folder,
    async start(env = {}) {
      const app = await launchSampleApp({ cwd: folder, env });
      running.push(app);
      return {
        ...app,
        get: (path) => send(app.url + path, 'GET'),
        send: (method, path, body?) => send(app.url + path, method, body),
      };
    },
    async close() {
      await Promise.all(running.map((app) => app.stop()));
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
