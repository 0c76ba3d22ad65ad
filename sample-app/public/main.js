import { getQuietly } from './api.js';
import { showPage, startCatalogue } from './catalogue.js';
import { plot } from './charts.js';
import { randomRead, startExperiments } from './experiments.js';
import { reporting } from './notice.js';
import { showEntry, startStorefront } from './storefront.js';

const HEALTH_LABELS = {
  up: 'Redis connected',
  degraded: 'Redis unreachable',
  local: 'No Redis: local caches',
  offline: 'App unreachable',
};

function showHealth(status) {
  const badge = document.getElementById('health');
  badge.className = `badge ${status}`;
  badge.textContent = HEALTH_LABELS[status];
}

async function showStatus() {
  const { health, stats, databaseLatencyMs } = await getQuietly('/cache');
  showHealth(health[0].status);
  plot(stats);
  document.getElementById('latency').textContent =
    databaseLatencyMs > 0 ? `Database reads are slowed by ${databaseLatencyMs} ms` : '';
}

async function repeat(pauseMs, task) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, pauseMs));
    try {
      await task();
    } catch {
      showHealth('offline');
    }
  }
}

startExperiments();
startStorefront();
await reporting(startCatalogue)();

repeat(500, showStatus);
repeat(500, showEntry);
repeat(200, () => document.getElementById('traffic').checked && randomRead());
// Picks up the edits made through other instances.
repeat(2000, () => showPage(getQuietly));
