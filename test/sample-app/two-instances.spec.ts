import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop } from './shop.js';

let redis, shop, a, b;

beforeAll(buildSampleApp, BUILD_TIMEOUT);

function runTwoInstances(variables) {
  beforeAll(async () => {
    shop = createShop();
    redis = await startRedis();
    // A busy machine must not pass for a Redis outage.
    const env = { CACHE_REDIS_URL: redis.url, CACHE_REMOTE_TIMEOUT: '2s', ...variables };
    [a, b] = [await shop.start(env), await shop.start(env)];
    for (const app of [a, b]) {
      await eventually(async () => expect((await app.get('/cache')).body.health[0].status).toBe('up'));
    }
  });
  afterAll(() => shop.close().finally(redis.stop));
}

const untilLocal = (app, path) =>
  eventually(async () => expect((await app.get(path)).lookups).toEqual({ local: 1 }));

describe('two instances on one Redis', () => {
  runTwoInstances({});

  it('read from the database once, then from Redis, then locally', async () => {
    const loaded = await a.get('/products/1');
    expect(loaded.lookups).toEqual({ miss: 1 });
    expect(await b.get('/products/1')).toEqual({ ...loaded, lookups: { remote: 1 } });
    expect(await b.get('/products/1')).toEqual({ ...loaded, lookups: { local: 1 } });
  });

  it("see each other's edits, in the product and on its page", async () => {
    await untilLocal(b, '/products/2');
    await untilLocal(b, '/products');
    await a.send('PATCH', '/products/2', { name: 'Oak desk tray' });
    await eventually(async () => {
      expect((await b.get('/products/2')).body.name).toBe('Oak desk tray');
      expect((await b.get('/products')).body.items[1].name).toBe('Oak desk tray');
    });
  });

  it("see each other's deletions", async () => {
    await untilLocal(a, '/products/18');
    await b.send('DELETE', '/products/18');
    await eventually(async () => expect((await a.get('/products/18')).status).toBe(404));
  });

  it('agree on the stock after selling at the same time', async () => {
    const buy = (app) => app.send('POST', '/checkout', { lines: [{ id: 5, quantity: 1 }] });
    const sales = await Promise.all(Array.from({ length: 20 }, (_, index) => buy(index % 2 ? a : b)));
    expect(sales.map(({ status }) => status)).toEqual(Array(20).fill(201));
    for (const app of [a, b]) {
      await eventually(async () => expect((await app.get('/products/5')).body.stock).toBe(100));
    }
  });

  it('keep serving when Redis dies', async () => {
    await redis.kill();
    expect((await a.send('PATCH', '/products/7', { stock: 1 })).status).toBe(200);
    expect((await b.get('/products/7')).body.stock).toBe(1);
  });
});

describe('two instances with CACHE_TYPE=REMOTE', () => {
  runTwoInstances({ CACHE_TYPE: 'REMOTE' });

  it('see an edit in the very next read', async () => {
    await b.get('/products/1');
    await a.send('PATCH', '/products/1', { stock: 0 });
    expect(await b.get('/products/1')).toMatchObject({ body: { inStock: false }, lookups: { remote: 1 } });
  });
});
