// Runs a Redis and two instances of the sample app on one database file, until Ctrl-C.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchRedis } from './redis/launch.cjs';
import { launchSampleApp } from './sample-app/launch.cjs';

const firstPort = process.env.PORT?.trim() || '3000';
const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

const cwd = mkdtempSync(join(tmpdir(), 'cache-demo-'));
const apps = [];
let redis;

try {
  redis = await launchRedis();
  for (const [index, label] of ['A', 'B'].entries()) {
    const env = {
      // The app itself deals with 0, which means any free port, and with what is no port at all.
      PORT: firstPort > 0 ? String(Number(firstPort) + index) : firstPort,
      CACHE_REDIS_URL: redis.url,
      DATABASE_LATENCY_MS: '25',
    };
    const onLine = (line) => apps.length === 2 && console.log(`${label} ${line}`);
    apps.push(await launchSampleApp({ cwd, env, onLine }));
  }
  console.log(`
  Instance A   ${apps[0].url}
  Instance B   ${apps[1].url}
  Redis        ${redis.url}

  Open both, edit a product in one and read it in the other. Ctrl-C stops everything.
`);
  await Promise.race([interrupted, Promise.all(apps.map((app) => app.exited))]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await Promise.all(apps.map((app) => app.stop()));
  await redis?.stop();
  rmSync(cwd, { recursive: true, force: true });
}
