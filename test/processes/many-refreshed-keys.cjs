// Reads a million keys through a refreshed method, and prints the cache's statistics.
require('reflect-metadata');
const { Module } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const { Cached, CacheManager, CacheModule, CacheRefresh } = require('nestjs-method-cache');

class Rows {
  async find(id) {
    return id;
  }
}
const find = Object.getOwnPropertyDescriptor(Rows.prototype, 'find');
Reflect.decorate([Cached(), CacheRefresh({ refresh: '5m' })], Rows.prototype, 'find', find);
Object.defineProperty(Rows.prototype, 'find', find);

class AppModule {}
Module({ imports: [CacheModule], providers: [Rows] })(AppModule);

NestFactory.createApplicationContext(AppModule, { logger: false }).then(async (app) => {
  const rows = app.get(Rows);
  for (let id = 0; id < 1_000_000; id++) await rows.find(id);
  console.log(JSON.stringify(app.get(CacheManager).stats()[0]));
  await app.close();
});
