import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

/** Boots an app whose `echo(key, value)` returns `value` on a miss, and what is cached under `key` on a hit. */
export async function createEcho(cacheOptions = {}, moduleOptions = {}) {
  let loads = 0;

  @Injectable()
  class Echo {
    @Cached({ name: 'echo', key: '#p0', ...cacheOptions })
    async load(_key, value): Promise<any> {
      loads++;
      return value;
    }
  }

  const app = await createApp([Echo], moduleOptions);
  const echo = (key, value: unknown = 'a miss') => app.get(Echo).load(key, value);
  return {
    ...app,
    echo,
    /** Unlike `echo`, it can load `undefined`. */
    load: (key, value) => app.get(Echo).load(key, value),
    loads: () => loads,
    cache: app.manager.getCache<any, any>('echo'),
    /** What a hit gives for `value`. */
    roundTrip: async (value, key: unknown = 'key') => (await echo(key, value), echo(key)),
  };
}
