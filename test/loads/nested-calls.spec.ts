import {
  Cached,
  CacheInvalidate,
  CacheInvalidateContainer,
  CacheRefresh,
  CacheTransactional,
  CacheUpdate,
} from 'nestjs-method-cache';
import { RedisStore } from '../../src/cache/remote/redis/redis-store.js';
import { Gate } from '../contract/harness/gate.js';
import { useRedis } from '../module/redis.js';
import { createApp } from '../support/app.js';
import { MemoryServer, MemoryStore } from '../support/memory-store.js';
import { startRelay } from '../support/relay.js';
import { eventually } from '../support/wait.js';

const redis = useRedis();

let row: string;
let productLoads: number;

beforeEach(() => void ([row, productLoads] = ['old', 0]));
afterEach(() => jest.restoreAllMocks());

function defineShop(page: object, product: object) {
  class Shop {
    @Cached({ name: 'product', ...product })
    async product(_id) {
      productLoads++;
      return row;
    }

    @Cached({ name: 'page', ...page })
    async page(id) {
      return `page of ${await this.product(id)}`;
    }

    @CacheInvalidateContainer([{ name: 'page' }, { name: 'product' }])
    async remove(_id) {
      row = 'new';
    }

    @CacheInvalidate({ name: 'page' })
    @CacheUpdate({ name: 'product', value: '#result' })
    async update(_id) {
      return (row = 'new');
    }

    @CacheInvalidateContainer([{ name: 'page' }, { tags: ['product'] }])
    async removeByTag(_id) {
      row = 'new';
    }
  }
  return Shop;
}

async function start<T>(Service: new () => T, options: object) {
  const app = await createApp([Service], options);
  return { ...app, shop: app.get(Service) };
}

describe("a page whose product's broadcast is late", () => {
  it.each(['LOCAL', 'BOTH', 'REQUEST'])('is not rebuilt from an old %s copy', async (cacheType) => {
    const Shop = defineShop({ cacheType: 'REMOTE' }, { cacheType });
    const options = redis.options();
    const relay = await startRelay(redis.server.port, { only: 'subscribers' });
    const [writer, reader] = [
      await start(Shop, options),
      await start(Shop, { ...options, redis: relay.url }),
    ];
    try {
      await reader.manager.requestScope(async () => {
        expect(await reader.shop.page(1)).toBe('page of old');
        relay.hold();
        await writer.manager.requestScope(() => writer.shop.remove(1));
        expect(await reader.shop.page(1)).toBe('page of new');
      });
      expect(await writer.shop.page(1)).toBe('page of new');
    } finally {
      await reader.close();
      await relay.stop();
    }
  });

  it.each(['readBack', 'rebuild', 'inTransaction', 'refreshed'])(
    'is not made from an old copy by %s',
    async (method) => {
      class Shop extends defineShop({ cacheType: 'REMOTE' }, { cacheType: 'BOTH' }) {
        @CacheInvalidate({ name: 'page' })
        async readBack(id) {
          return this.page(id);
        }

        @CacheUpdate({ name: 'page', value: '#result' })
        async rebuild(id) {
          return `page of ${await this.product(id)}`;
        }

        @CacheTransactional()
        async inTransaction(id) {
          await this.readBack(id);
          return this.page(id);
        }

        @Cached({ name: 'page' })
        @CacheRefresh({ refresh: '10ms', stopRefreshAfterLastAccess: '1m' })
        async refreshed(id) {
          return `page of ${await this.product(id)}`;
        }
      }
      const options = { ...redis.options(), remoteTimeout: '200ms' };
      const relay = await startRelay(redis.server.port, { only: 'subscribers' });
      const [writer, reader] = [
        await start(Shop, options),
        await start(Shop, { ...options, redis: relay.url }),
      ];
      try {
        await reader.shop.page(1);
        relay.hold();
        await writer.shop.remove(1);
        if (method === 'refreshed') await writer.shop.page(1);
        expect(await reader.shop[method](1)).toBe('page of new');
        if (method === 'refreshed')
          await eventually(() =>
            expect(reader.manager.stats().find(({ name }) => name === 'page').loads).toBeGreaterThan(2),
          );
        expect(await writer.shop.page(1)).toBe('page of new');
      } finally {
        await reader.close();
        await relay.stop();
      }
    },
  );

  it('is not rebuilt from an old copy by a synchronous method, which goes without it', async () => {
    class Shop {
      @Cached({ name: 'product' })
      product(_id): string {
        return row;
      }

      @Cached({ name: 'page' })
      page(id): string {
        return `page of ${this.product(id)}`;
      }
    }
    const options = redis.options();
    const [writer, { shop, manager }] = [await start(Shop, options), await start(Shop, options)];
    shop.page(1);
    row = 'new';
    await writer.manager.getCache('page').remove(1);
    await eventually(async () => expect(await manager.getCache('page').get(1)).toBeUndefined());

    expect(shop.page(1)).toBe('page of new');
  });
});

describe.each(['LOCAL', 'REMOTE', 'BOTH'])('a %s page', (pageType) => {
  it.each(['LOCAL', 'REMOTE', 'BOTH'])(
    'still hits a %s product that no write has named',
    async (cacheType) => {
      const Shop = defineShop({ cacheType: pageType }, { cacheType });
      const options = redis.options();
      const [writer, { shop, manager }] = [await start(Shop, options), await start(Shop, options)];
      await shop.product(1);
      await shop.page(1);
      await writer.manager.getCache('page').remove(1);
      await eventually(async () => expect(await manager.getCache('page').get(1)).toBeUndefined());

      expect([await shop.page(1), productLoads]).toEqual(['page of old', 1]);
    },
  );

  it('is not left with the product that a tagged update is about to replace', async () => {
    const Shop = defineShop({ cacheType: pageType }, { cacheType: 'REMOTE', tags: ['product'] });
    const options = redis.options();
    const [writer, reader] = [await start(Shop, options), await start(Shop, options)];
    await writer.shop.page(1);
    const gate = new Gate();
    const { execute } = RedisStore.prototype;
    jest.spyOn(RedisStore.prototype, 'execute').mockImplementation(async function (commands, within) {
      if (commands.some((command) => command.op === 'set' && command.isWrite)) await gate.pass();
      return execute.call(this, commands, within);
    });
    const updating = writer.shop.update(1);
    await gate.reached;
    for (const { shop } of [writer, reader]) expect(await shop.page(1)).toBe('page of old');
    gate.open();
    await updating;

    expect(await writer.shop.page(1)).toBe('page of new');
    await eventually(async () => expect(await reader.shop.page(1)).toBe('page of new'));
  });

  it('that was updated is not left rebuilt from a product that the same write replaces', async () => {
    class Shop extends defineShop({ cacheType: pageType }, { cacheType: 'REMOTE', tags: ['product'] }) {
      @CacheUpdate({ name: 'page', value: "'page of ' + #result" })
      @CacheUpdate({ name: 'product', value: '#result' })
      async updateBoth(_id) {
        return (row = 'new');
      }
    }
    const { shop, manager } = await start(Shop, redis.options());
    await shop.page(1);
    const gate = new Gate();
    const { execute } = RedisStore.prototype;
    jest.spyOn(RedisStore.prototype, 'execute').mockImplementation(async function (commands, within) {
      if (commands.some(({ op, space }) => op === 'set' && space.endsWith('product'))) await gate.pass();
      return execute.call(this, commands, within);
    });
    const updating = shop.updateBoth(1);
    await gate.reached;
    await manager.getCache('page').remove(1);
    expect(await shop.page(1)).toBe('page of old');
    gate.open();
    await updating;
    expect(await shop.page(1)).toBe('page of new');

    await shop.updateBoth(1);
    row = 'unseen';
    expect(await manager.getCache('page').get(1)).toBe('page of new');
  });

  it.each(['remove', 'removeByTag', 'transaction'])(
    'is removed again where its store applies parts one by one: %s',
    async (write) => {
      const server = new MemoryServer();
      const gate = new Gate();
      class OneByOne extends MemoryStore {
        override async execute(commands, within) {
          const results = [];
          const isPage = ({ space }) => space.endsWith('page');
          for (const command of [...commands.filter(isPage), ...commands.filter((one) => !isPage(one))]) {
            if (command.op === 'remove' && !isPage(command)) await gate.pass();
            [results[commands.indexOf(command)]] = await super.execute([command], within);
          }
          return results;
        }
      }
      const Shop = defineShop({ cacheType: pageType }, { cacheType: 'REMOTE', tags: ['product'] });
      const writer = await start(Shop, { store: new OneByOne(server), remoteTimeout: '5s' });
      const reader = await start(Shop, { store: new MemoryStore(server) });
      await reader.shop.page(1);
      const writing =
        write === 'transaction'
          ? writer.manager.transaction(() => writer.shop.remove(1))
          : writer.shop[write](1);
      await gate.reached;
      await eventually(async () => expect(await reader.manager.getCache('page').get(1)).toBeUndefined());
      expect(await reader.shop.page(1)).toBe('page of old');
      gate.open();
      await writing;

      await eventually(async () => expect(await reader.shop.page(1)).toBe('page of new'));
    },
  );
});

it('refreshes a product whose first read went without local copies', async () => {
  class Shop extends defineShop({ cacheType: 'REMOTE' }, { cacheType: 'BOTH' }) {
    @CacheRefresh({ refresh: '1m' })
    override async product(id) {
      return super.product(id);
    }
  }
  const { shop, manager } = await start(Shop, redis.options());
  await shop.page(1);
  expect(manager.stats().find(({ name }) => name === 'product').refreshTasks).toBe(1);
});

it('sends the parts of a write to a single Redis as one script', async () => {
  const { shop } = await start(defineShop({}, { tags: ['product'] }), redis.options());
  await shop.removeByTag(1);
  const monitor = await redis.server.client.monitor();
  const commands: string[][] = [];
  monitor.on('monitor', (_time, args) => commands.push(args));
  await shop.removeByTag(1);
  await redis.server.client.echo('end');
  await eventually(() => expect(commands).toContainEqual(['echo', 'end']));
  monitor.disconnect();

  const scripts = commands.filter((args) => args[0] === 'evalsha' && args.some((arg) => arg.includes(':e:')));
  expect(scripts).toHaveLength(1);
});

it('removes a page again that was rebuilt between two broadcasts of the first release', async () => {
  const options = redis.options();
  const { shop, manager } = await start(defineShop({ cacheType: 'LOCAL' }, { cacheType: 'LOCAL' }), options);
  const broadcast = (name) =>
    redis.server.client.publish(
      `${options.keyPrefix}{notices}:0`,
      JSON.stringify({ from: 'twelve-chars', space: `default:${name}`, changed: ['1'] }),
    );
  await shop.page(1);
  row = 'new';
  await broadcast('page');
  await eventually(async () => expect(await manager.getCache('page').get(1)).toBeUndefined());
  expect(await shop.page(1)).toBe('page of old');
  await broadcast('product');

  await eventually(async () => expect(await shop.page(1)).toBe('page of new'));
});
