import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop } from './shop.js';

const PAGE = '/storefront/kitchen';
const entryIn = async (app) => (await app.get(`/cache${PAGE}`)).body.entry;

beforeAll(buildSampleApp, BUILD_TIMEOUT);

describe('the tracked storefront', () => {
  let shop, app;

  beforeAll(async () => void (app = await (shop = createShop()).start()));
  afterAll(() => shop.close());

  it('lists what it depends on, once it is cached', async () => {
    expect(await entryIn(app)).toBeNull();
    const { body } = await app.get(PAGE);
    expect(await app.get(PAGE)).toEqual({ status: 200, body, lookups: { local: 1 } });
    const entry = await entryIn(app);
    expect(entry.dependencies).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^cache "product-pages", key .*kitchen/),
        expect.stringMatching(/^cache "categories"/),
        'tag "listing:kitchen"',
        'tag "product:1"',
      ]),
    );
    // Its parts live for five minutes, and its own `expire` is an hour.
    expect(entry.expiresIn).toBeLessThanOrEqual(300_000);
  });

  it('shows an edit of one of its products', async () => {
    await app.get(PAGE);
    await app.send('PATCH', '/products/1', { priceCents: 777 });
    expect(await entryIn(app)).toBeNull();
    expect((await app.get(PAGE)).body.offers[0]).toEqual({ name: 'Pour-over kettle', priceCents: 777 });
  });

  it('stays cached through an edit in another category', async () => {
    await app.get(PAGE);
    await app.send('PATCH', '/products/2', { name: 'Oak desk tray' });
    expect((await app.get(PAGE)).lookups).toEqual({ local: 1 });
  });

  it('counts a new product and a deleted one', async () => {
    const count = async () => (await app.get(PAGE)).body.products;
    const before = await count();
    const pan = { name: 'Pan', category: 'kitchen', priceCents: 1500, stock: 3 };
    const { body } = await app.send('POST', '/products', pan);
    expect(await count()).toBe(before + 1);
    await app.send('DELETE', `/products/${body.id}`);
    expect(await count()).toBe(before);
  });

  it.each(['/storefront/toys', '/cache/storefront/toys'])('refuses %s', async (path) => {
    expect((await app.get(path)).status).toBe(400);
  });
});

describe('the tracked storefront in two instances', () => {
  let shop, redis, a, b;

  beforeAll(async () => {
    shop = createShop();
    redis = await startRedis();
    const env = { CACHE_REDIS_URL: redis.url, CACHE_REMOTE_TIMEOUT: '2s' };
    [a, b] = [await shop.start(env), await shop.start(env)];
    for (const app of [a, b]) {
      await eventually(async () => expect((await app.get('/cache')).body.health[0].status).toBe('up'));
    }
  });
  afterAll(() => shop.close().finally(redis.stop));

  it("is shared through Redis, and follows the other's checkout", async () => {
    const built = await a.get(PAGE);
    expect(await b.get(PAGE)).toEqual({ ...built, lookups: { remote: 1 } });
    const { stock, name } = (await a.get('/products/1')).body;
    expect(built.body.offers[0].name).toBe(name);
    await a.send('POST', '/checkout', { lines: [{ id: 1, quantity: stock }] });
    await eventually(async () => expect((await b.get(PAGE)).body.offers).toEqual(built.body.offers.slice(1)));
  });
});
