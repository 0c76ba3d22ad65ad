import { Cached, dependsOn } from 'nestjs-method-cache';
import { createApp } from '../support/app';

/* The entries of the fixture of format 2. Add to them only together with a new format version. */

export const TRACKED_SAMPLES: Record<string, (shop: Shop) => Promise<unknown>> = {
  nothing: async () => 'built from nothing',
  keys: async (shop) => [await shop.product(1), await shop.product('text key'), await shop.product([1, 2])],
  'inner tag': (shop) => shop.offer(1),
  dependsOn: async () => (dependsOn(['blue', 7]), new Date(0)),
  folded: async () => (dependsOn(Array.from({ length: 2000 }, (_, id) => id)), 'of any tag'),
  'own tag': (shop) => shop.product(2),
};

export const TRACKED_VALUES = {
  nothing: 'built from nothing',
  keys: ['product 1', 'product text key', 'product 1,2'],
  'inner tag': 'offer 1',
  dependsOn: new Date(0),
  folded: 'of any tag',
  'own tag': 'product 2',
};

class Shop {
  built: string[] = [];

  @Cached({ name: 'product' })
  async product(id) {
    return `product ${id}`;
  }

  @Cached({ name: 'offer', tags: "'offer:' + #p0" })
  async offer(id) {
    return `offer ${id}`;
  }

  @Cached({ name: 'page', track: true, tags: "#p0 == 'own tag' ? 'own' : null" })
  async page(name: string) {
    this.built.push(name);
    return TRACKED_SAMPLES[name](this);
  }
}

export async function bootTrackedSamples(redis) {
  const app = await createApp([Shop], {
    redis,
    keyPrefix: 'fixture:',
    remoteTimeout: '5s',
    defaults: { cacheType: 'REMOTE' },
  });
  const shop = app.get(Shop);
  async function readAll() {
    const values = {};
    for (const name of Object.keys(TRACKED_SAMPLES)) values[name] = await shop.page(name);
    return values;
  }
  return { ...app, shop, readAll };
}
