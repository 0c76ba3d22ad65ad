// Runs one tracked load with few dependencies and one with many, and prints the work that each took. Work is the
// number of blocks of the library's code that ran, as V8 counts them. The arguments are the URL of a Redis, the
// type of the tracked cache, a shape from below and the two sizes.
require('reflect-metadata');
const { Session } = require('node:inspector/promises');

const [url, cacheType, shape, ...sizes] = process.argv.slice(2);

/** Each reads `ids` through the tracked `pages`, and gives the value that stands for the first. */
const SHAPES = {
  keys: ({ pages, products, load }, ids) =>
    pages.computeIfAbsent(0, async () => {
      for (const id of ids) await products.computeIfAbsent(id, load);
      return products.computeIfAbsent(0, load);
    }),
  'batch ids': ({ pages, products, loadAll }, ids) =>
    pages.computeIfAbsent(0, async () => (await products.computeAllIfAbsent(ids, loadAll)).get(0)),
  tags: ({ pages, dependsOn, load }, ids) =>
    pages.computeIfAbsent(0, async () => (ids.forEach((id) => dependsOn(id)), load())),
  'tracked batch': async ({ pages, products, loadAll }, ids) =>
    (await pages.computeAllIfAbsent(ids, (missing) => products.computeAllIfAbsent(missing, loadAll))).get(0),
};

async function main() {
  const session = new Session();
  session.connect();
  await session.post('Profiler.enable');
  // Only code that is loaded after this is counted by the block.
  await session.post('Profiler.startPreciseCoverage', { callCount: true, detailed: true });
  const { Module } = require('@nestjs/common');
  const { NestFactory } = require('@nestjs/core');
  const { CacheManager, CacheModule, dependsOn } = require('nestjs-method-cache');

  async function workSinceLastAsked() {
    const { result } = await session.post('Profiler.takePreciseCoverage');
    const functions = result.flatMap((script) => (script.url.includes('/dist/cjs/') ? script.functions : []));
    return functions.flatMap(({ ranges }) => ranges).reduce((sum, { count }) => sum + count, 0);
  }

  async function run(size) {
    class AppModule {}
    const options = { redis: url, keyPrefix: `${process.pid}:${size}:`, remoteTimeout: '60s' };
    Module({ imports: [CacheModule.forRoot(options)] })(AppModule);
    const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
    const manager = app.get(CacheManager);
    const pages = manager.getOrCreateCache({ name: 'page', cacheType, track: true, localLimit: size });
    const products = manager.getOrCreateCache({ name: 'product', cacheType: 'LOCAL' });
    let value = 'old';
    const load = async () => value;
    const loadAll = async (ids) => new Map(ids.map((id) => [id, value]));
    const ids = Array.from({ length: size }, (_, id) => id);

    await workSinceLastAsked();
    const first = await SHAPES[shape]({ pages, products, load, loadAll, dependsOn }, ids);
    const work = await workSinceLastAsked();
    const dependencies = (await pages.inspect(0))?.dependencies;
    value = 'new';
    await (shape === 'tags' ? manager.invalidateTags(0) : products.remove(0));
    const isEnded = (await pages.get(0)) === undefined;
    await app.close();
    return { first, work, dependencies, isEnded };
  }

  const results = [];
  for (const size of sizes) results.push(await run(Number(size)));
  console.log(JSON.stringify(results));
}

void main();
