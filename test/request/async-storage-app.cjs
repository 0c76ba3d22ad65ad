// Exercises an app, with the feature that the first argument names, and prints how it used AsyncLocalStorage.
const { AsyncLocalStorage } = require('node:async_hooks');

let starts = 0;
const running = new Set();
const { disable } = AsyncLocalStorage.prototype;
AsyncLocalStorage.prototype.disable = function () {
  running.delete(this);
  disable.call(this);
};
for (const name of ['run', 'enterWith']) {
  const original = AsyncLocalStorage.prototype[name];
  AsyncLocalStorage.prototype[name] = function (...args) {
    starts++;
    running.add(this);
    return original.apply(this, args);
  };
}

require('reflect-metadata');
const { Controller, Get, Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { lastValueFrom, of } = require('rxjs');
const cache = require('nestjs-method-cache');

const [feature, redis] = process.argv.slice(2);

class Shop {
  async find(id = 1) {
    return { id };
  }
  async findAll(ids) {
    return ids.map((id) => ({ id }));
  }
  async perRequest() {
    return 1;
  }
  now() {
    return 1;
  }
  stream() {
    return of(1);
  }
  save(id) {
    return of({ id });
  }
  async remove() {}
}

function decorate(method, ...decorators) {
  const descriptor = Object.getOwnPropertyDescriptor(Shop.prototype, method);
  Object.defineProperty(
    Shop.prototype,
    method,
    Reflect.decorate(decorators, Shop.prototype, method, descriptor),
  );
}

decorate(
  'find',
  Get(),
  cache.Cached({ name: 'item', cacheType: 'BOTH', tags: ['items'], verify: 1 }),
  cache.CacheRefresh({ refresh: '5ms' }),
  cache.CachePenetrationProtect(),
);
decorate('findAll', cache.CachedBatch({ name: 'item', id: 'id' }));
decorate('perRequest', cache.Cached({ cacheType: 'REQUEST' }));
decorate('now', cache.Cached({ enabled: false }));
decorate('stream', cache.Cached());
decorate('save', cache.CacheUpdate({ name: 'item', value: '#result' }));
decorate(
  'remove',
  cache.CacheInvalidate({ tags: ['items'] }),
  ...(feature === 'EnableCache' ? [cache.EnableCache()] : []),
);
Controller()(Shop);

class Root {}
const options = {
  redis,
  keyPrefix: `${feature}:`,
  remoteTimeout: '5s',
  requestCache: feature === 'requestCache',
};
Module({ imports: [cache.CacheModule.forRoot(options)], controllers: [Shop] })(Root);

async function main() {
  const app = await NestFactory.create(Root, { logger: false });
  await app.listen(0, '127.0.0.1');
  const [shop, manager] = [app.get(Shop), app.get(cache.CacheManager)];

  await (await fetch(await app.getUrl())).json();
  await Promise.all([
    shop.find(2),
    shop.findAll([3, 4]),
    shop.perRequest(),
    shop.now(),
    lastValueFrom(shop.stream()),
  ]);
  // Loads beyond those of the calls are background ones.
  while (manager.stats().find(({ name }) => name === 'item').loads < 8) {
    await shop.find(2);
    await new Promise(setImmediate);
  }
  await lastValueFrom(shop.save(2));
  await shop.remove();
  if (feature === 'transaction') await manager.transaction(() => shop.find(2));

  await lastValueFrom(shop.stream());
  // A background load may be under way.
  for (let turn = 0; turn < 1000 && running.size > 0; turn++) await new Promise(setImmediate);
  const leftOn = running.size;
  await manager.getCache('item').clear();
  const hits = manager.getOrCreateCache({ name: 'hits', cacheType: 'BOTH' });
  await hits.put(1, 'held');
  const before = starts;
  await Promise.all([hits.computeIfAbsent(1, () => 'loaded'), hits.get(1), lastValueFrom(shop.stream())]);
  const startsByHits = starts - before;

  await app.close();
  console.log(JSON.stringify({ leftOn, startsByHits }));
}

void main();
