// Invalidates a million distinct tags from one app while another reads its entries now and then, and prints what
// was loaded and what is held. The argument is the URL of a Redis.
require('reflect-metadata');
const { setImmediate } = require('node:timers/promises');
const { Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { Redis } = require('ioredis');
const { CacheManager, CacheModule, dependsOn } = require('nestjs-method-cache');

const [ROUNDS, TAGS_PER_ROUND, TAGS_PER_CALL] = [125, 8000, 1000];
const TYPES = ['LOCAL', 'REMOTE', 'BOTH'];
const url = process.argv[2];

function boot() {
  class AppModule {}
  Module({ imports: [CacheModule.forRoot({ redis: url, remoteTimeout: '30s' })] })(AppModule);
  return NestFactory.createApplicationContext(AppModule, { logger: false });
}

async function main() {
  const apps = [await boot(), await boot()];
  const [reader, writer] = apps.map((app) => app.get(CacheManager));
  const client = new Redis(url);
  const loads = {};
  const reads = TYPES.flatMap((cacheType) =>
    [true, false].map((track) => {
      const name = `${track ? 'tracked' : 'tagged'} ${cacheType}`;
      const cache = reader.getOrCreateCache({ name, cacheType, track });
      const load = async () => (dependsOn('kept'), ++loads[name]);
      loads[name] = 0;
      return () => cache.computeIfAbsent(1, load, track ? {} : { tags: 'kept' });
    }),
  );
  const readAll = () => Promise.all(reads.map((read) => read()));

  /** Resolves once the reader has heard all that the writer has announced. */
  async function hear() {
    const [heard, sent] = [reader, writer].map((manager) =>
      manager.getOrCreateCache({ name: 'probe', cacheType: 'LOCAL' }),
    );
    await heard.computeIfAbsent(1, () => true);
    await sent.remove(1);
    while (await heard.get(1)) await setImmediate();
  }

  async function measure() {
    globalThis.gc();
    const keys = await client.keys('*');
    const sizes = await Promise.all(keys.map((key) => client.memory('USAGE', key, 'SAMPLES', 0)));
    const redisBytes = sizes.reduce((sum, size) => sum + size, 0);
    return { heap: process.memoryUsage().heapUsed, redisKeys: keys.length, redisBytes };
  }

  let early;
  let tags = 0;
  await readAll();
  for (let round = 1; round <= ROUNDS; round++) {
    while (tags < round * TAGS_PER_ROUND)
      await writer.invalidateTags(Array.from({ length: TAGS_PER_CALL }, () => `other:${tags++}`));
    await hear();
    await readAll();
    if (round === 10) early = await measure();
  }
  const result = { tags, loads: { ...loads }, early, late: await measure() };
  await writer.invalidateTags('kept');
  await hear();
  console.log(JSON.stringify({ ...result, afterOwnTag: await readAll() }));
  client.disconnect();
  await Promise.all(apps.map((app) => app.close()));
}

void main();
