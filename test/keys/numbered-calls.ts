import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

/** Boots an app whose `call(...args)` returns the number of its load, so that equal keys give equal numbers. */
export async function createNumberedCalls(cacheOptions = {}, moduleOptions = {}) {
  @Injectable()
  class Numbers {
    loads = 0;

    @Cached({ name: 'numbers', ...cacheOptions })
    async next(..._args): Promise<number> {
      return ++this.loads;
    }
  }

  const app = await createApp([Numbers], moduleOptions);
  const call = (...args) => app.get(Numbers).next(...args);
  return {
    ...app,
    call,
    cache: app.manager.getCache<any, any>('numbers'),
    /** Calls with each argument in turn. */
    async callEach(...args) {
      const numbers = [];
      for (const arg of args) numbers.push(await call(arg));
      return numbers;
    },
  };
}
