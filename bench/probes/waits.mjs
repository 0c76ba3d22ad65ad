// Counts how often a Redis hit waits for Redis, by delaying every reply for far longer than the hit's own work.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { openPages } from '../contenders/pages.mjs';
import { median } from '../harness/rounds.mjs';
import { keyOf, valueOf } from '../harness/workload.mjs';

const DELAY_MS = 40;
const IDS = [0, 1, 2, 3, 4];

/** A way to the benchmark's own Redis, whose replies come late while `isSlow` is set. */
async function startProxy(redisUrl) {
  const { hostname, port } = new URL(redisUrl);
  const proxy = { isSlow: false };
  const server = createServer({ noDelay: true }, (client) => {
    const redis = connect({ host: hostname, port, noDelay: true });
    client.on('error', () => redis.destroy()).pipe(redis);
    redis.on('error', () => client.destroy());
    redis.on('data', (reply) =>
      proxy.isSlow ? setTimeout(() => client.write(reply), DELAY_MS) : client.write(reply),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return Object.assign(proxy, { url: `redis://127.0.0.1:${server.address().port}` });
}

export async function setUp({ name, redisUrl, prefix, methods }) {
  const proxy = await startProxy(redisUrl);
  const open = (redis) => openPages({ name, redis, prefix, tracks: true, cacheType: 'REMOTE' });
  const [filler, reader] = [await open(redisUrl), await open(proxy.url)];

  async function waitsOf(method) {
    const before = reader.stats(method).remoteHits;
    const waits = [];
    for (const id of IDS) {
      const start = performance.now();
      const page = await reader.pages[method](keyOf(id));
      waits.push(Math.round((performance.now() - start) / DELAY_MS));
      assert.deepEqual(page, valueOf(id, 1), 'a hit gave a wrong value');
    }
    assert.equal(reader.stats(method).remoteHits - before, IDS.length, 'remoteHits');
    return median(waits);
  }

  return async () => {
    for (const method of methods) for (const id of IDS) await filler.pages[method](keyOf(id));
    // Otherwise no log has a write, and a hit would have nothing to check.
    await filler.pages.write(-1);
    await filler.manager.invalidateTags('unrelated');
    proxy.isSlow = true;
    const result = {};
    for (const method of methods)
      result[method] = { first: await waitsOf(method), later: await waitsOf(method) };
    return result;
  };
}
