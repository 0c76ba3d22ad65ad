import { hasSubscribers } from 'node:diagnostics_channel';
import { createServer } from 'node:http';
import { once } from 'node:events';
import { metrics } from '@opentelemetry/api';
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { MeterProvider } from '@opentelemetry/sdk-metrics';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { CacheTelemetryModule } from 'nestjs-method-cache/otel';
import { createApp } from '../support/app.js';
import { MemoryStore } from '../support/memory-store.js';

class Users {
  @Cached({ name: 'user', cacheType: 'BOTH', localLimit: 1, eviction: 'LRU' })
  async find(id) {
    if (id === 'secret-broken') throw new RangeError(`no user ${id}`);
    return id === 'secret-function' ? () => id : id;
  }

  @CacheInvalidate({ name: 'user' })
  async remove(_id) {}
}

let meterProvider, server, store;

beforeEach(async () => {
  const exporter = new PrometheusExporter({ preventServerStart: true });
  meterProvider = new MeterProvider({ readers: [exporter] });
  server = createServer((request, response) => exporter.getMetricsRequestHandler(request, response));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  store = new MemoryStore();
});

afterEach(async () => {
  metrics.disable();
  await once(server.close(), 'close');
  await meterProvider.shutdown();
});

const scrapeText = async () => (await fetch(`http://127.0.0.1:${server.address().port}/metrics`)).text();

/** Each sample's value, by its name and the values of its labels. */
async function scrape() {
  const samples = [...(await scrapeText()).matchAll(/^method_cache_(\w+)\{(.*)\} (\S+)$/gm)];
  return Object.fromEntries(
    samples.map(([, name, labels, value]) => {
      const own = [...labels.matchAll(/(\w+)="(.*?)"/g)].filter(([, label]) => !label.startsWith('otel_'));
      return [[name, ...own.map((label) => label[2])].join(' '), Number(value)];
    }),
  );
}

const start = (imports: any[] = [CacheTelemetryModule.forRoot({ meterProvider })]) =>
  createApp([Users], { store, remoteTimeout: '5s' }, { imports });

describe('the metrics of CacheTelemetryModule, as Prometheus scrapes them', () => {
  it('count hits by tier, misses, loads, writes and evictions', async () => {
    const users = (await start()).get(Users);
    for (const id of [1, 1, 1, 2, 1]) await users.find(id);
    await users.remove(2);
    expect(await scrape()).toMatchObject({
      'hits_total default user local': 2,
      'hits_total default user remote': 1,
      'misses_total default user': 2,
      'stale_hits_total default user': 0,
      'writes_total default user': 1,
      'evictions_total default user': 2,
      'mismatches_total default user': 0,
      'entries default user': 1,
      'refresh_tasks default user': 0,
      'load_duration_count default user Users.find': 2,
      'load_duration_bucket default user Users.find 10': 2,
      'remote_degraded default': 0,
    });
  });

  it('count failed loads and faults by type, and hold no key', async () => {
    const users = (await start()).get(Users);
    await users.find('secret-id');
    await users.find('secret-function');
    await expect(users.find('secret-broken')).rejects.toThrow(RangeError);
    expect(await scrape()).toMatchObject({
      'load_duration_count default user Users.find RangeError': 1,
      'errors_total default user CACHE_INVALID_VALUE': 1,
    });
    expect(await scrapeText()).not.toContain('secret');
  });

  it('show an outage', async () => {
    const users = (await start()).get(Users);
    store.server.isDown = true;
    await users.remove(1);
    expect(await scrape()).toMatchObject({
      'remote_degraded default': 1,
      'remote_breaker_open default': 1,
      'remote_queued_writes default': 1,
      'errors_total default CACHE_REMOTE': 1,
    });
  });

  it('go to the global provider from the bare module', async () => {
    metrics.setGlobalMeterProvider(meterProvider);
    await (await start([CacheTelemetryModule])).get(Users).find(1);
    expect(await scrape()).toMatchObject({ 'misses_total default user': 1 });
  });

  it('count once when the module is imported twice', async () => {
    const app = await start([CacheTelemetryModule, CacheTelemetryModule.forRoot({ meterProvider })]);
    await app.get(Users).find(1);
    expect(await scrape()).toMatchObject({ 'load_duration_count default user Users.find': 1 });
  });

  it('leave out the other apps of the process', async () => {
    await (await start()).get(Users).find(1);
    await (await createApp([Users])).get(Users).find(2);
    expect(await scrape()).toMatchObject({
      'misses_total default user': 1,
      'load_duration_count default user Users.find': 1,
    });
  });

  it('take in a cache that is made later', async () => {
    await (await start()).manager.getOrCreateCache({ name: 'late' }).get(1);
    expect(await scrape()).toMatchObject({ 'misses_total default late': 1 });
  });

  it('subscribe to no hit or miss, and to nothing once the app has closed', async () => {
    const subscribed = () =>
      ['hit', 'miss', 'load', 'error'].filter((event) => hasSubscribers(`nestjs-method-cache:${event}`));
    const app = await start();
    expect(subscribed()).toEqual(['load', 'error']);
    await app.close();
    expect(subscribed()).toEqual([]);
  });

  it('give the final counts to the first collection after the app has closed', async () => {
    const app = await start();
    await app.get(Users).find(1);
    await app.close();
    const stats = jest.spyOn(app.manager, 'stats');
    expect(await scrape()).toMatchObject({ 'misses_total default user': 1 });
    expect(stats).not.toHaveBeenCalled();
  });
});
