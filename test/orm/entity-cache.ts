import { Injectable, ModuleMetadata } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { createApp } from '../support/app.js';

/** An app whose one cached method returns whatever `load` does. */
export async function bootEntityCache(cacheType, options, { imports = [], providers = [] }: ModuleMetadata) {
  @Injectable()
  class Finder {
    loads = 0;

    @Cached({ name: 'entities', key: '#key', cacheType, expire: '1h' })
    async find(key: string, load: () => unknown): Promise<any> {
      this.loads++;
      return await load();
    }
  }
  const app = await createApp([...providers, Finder], options, { imports: [CacheOrmModule, ...imports] });
  const finder = app.get(Finder);
  const problems = () => [...app.logs.warn, ...app.logs.error].join('\n');

  /** Finds a value that must be in the cache. */
  async function hit(key: string) {
    return finder.find(key, () => Promise.reject(new Error(`${key} is not cached. ${problems()}`)));
  }

  /** Gives what was logged about a value that must not be stored. */
  async function refusalOf(load: () => unknown) {
    const { loads } = finder;
    await finder.find('refused', load);
    await finder.find('refused', load);
    expect(finder.loads).toBe(loads + 2);
    return problems();
  }

  return { ...app, finder, hit, refusalOf };
}
