// A Nest app on the built package, set up by its environment and driven by messages from its parent.
// The parent plays the database: it hears of each load, and decides when and how the load ends.
import 'reflect-metadata';
import { existsSync } from 'node:fs';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import {
  Cached,
  CacheManager,
  CacheModule,
  CachePenetrationProtect,
  CacheRefresh,
} from 'nestjs-method-cache';

let finishLoad;
const loaded = new Promise((resolve) => (finishLoad = resolve));

class Reports {
  async build() {
    process.send({ event: 'load' });
    return loaded;
  }
}

const decorators = [
  Cached({ name: 'report', tags: ['reports'], flushInterval: '1h' }),
  CacheRefresh({ refresh: '10m' }),
  CachePenetrationProtect({ timeout: process.env.PROTECTION_TIMEOUT ?? '1m' }),
];
const method = Object.getOwnPropertyDescriptor(Reports.prototype, 'build');
Object.defineProperty(
  Reports.prototype,
  'build',
  Reflect.decorate(decorators, Reports.prototype, 'build', method),
);

class AppModule {}
Module({ imports: [CacheModule], providers: [Reports] })(AppModule);

const app = await NestFactory.createApplicationContext(AppModule, { logger: false });
const manager = app.get(CacheManager);

const commands = {
  call: (times) => Promise.all(Array.from({ length: times }, () => app.get(Reports).build(1))),
  finishLoad,
  invalidate: () => manager.getCache('report').remove(1),
  // Blocks the whole process until the file exists, and then reads before it has seen any socket or timer.
  readAfterFreeze(file) {
    process.send({ event: 'frozen' });
    while (!existsSync(file)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
    return manager.getCache('report').get(1);
  },
  misses: () => manager.stats()[0].misses,
  status: () => manager.health()[0].status,
  close: () => app.close(),
};

process.on('message', async ({ id, command, argument }) => {
  process.send({ id, result: await commands[command](argument) });
  // From here on, only what the app has left behind can keep the process alive.
  if (command === 'close') process.channel.unref();
});
process.send({ event: 'ready' });
