// Puts a SOFT cache under heap pressure in the way that its argument names, and prints what is left.
require('reflect-metadata');
const { setImmediate: nextTurn, setTimeout: sleep } = require('node:timers/promises');
const { NestFactory } = require('@nestjs/core');
const { CacheManager, CacheModule } = require('nestjs-method-cache');

const MIB = 1024 * 1024;
const ENTRIES = 10_000;
const favourites = Array.from({ length: 256 }, (_, key) => key);

/** 10,000 of these are five times the 64 MiB that the test allows. */
const row = (key) => ({ key, text: Buffer.alloc(32 * 1024, String(key)).toString() });

async function fill(cache, count, pause) {
  for (let key = favourites.length; key < count; key++) {
    await cache.computeIfAbsent(key, row);
    if (key % 10 === 0) await pause?.();
  }
}

const scenarios = {
  loop: (cache) => fill(cache, ENTRIES),
  turns: (cache) => fill(cache, ENTRIES, nextTurn),
  async elsewhere(cache, size) {
    await fill(cache, 400);
    const ballast = [];
    while (size() > favourites.length) {
      globalThis.gc();
      while (process.memoryUsage().heapUsed < 50 * MIB) ballast.push(row(0));
      await sleep(100);
    }
  },
};

async function main() {
  const app = await NestFactory.createApplicationContext(CacheModule.forRoot({}), { logger: false });
  const manager = app.get(CacheManager);
  const cache = manager.getOrCreateCache({ name: 'rows', eviction: 'SOFT', localLimit: ENTRIES });
  for (const key of favourites) {
    await cache.put(key, row(key));
    await cache.get(key);
  }
  await scenarios[process.argv[2]](cache, () => manager.stats()[0].size);
  const kept = [...(await cache.getAll(favourites))].filter(([key, value]) => value.key === key).length;
  const { size, evictions } = manager.stats()[0];
  console.log(JSON.stringify({ kept, size, evictions }));
  await app.close();
}

void main();
