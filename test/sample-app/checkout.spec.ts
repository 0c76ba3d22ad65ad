import { startRedis } from '../support/redis-server.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop } from './shop.js';

beforeAll(buildSampleApp, BUILD_TIMEOUT);

describe.each(['LOCAL', 'REMOTE', 'BOTH'])('a checkout over %s caches', (type) => {
  let redis, shop, app;

  beforeAll(async () => {
    shop = createShop();
    redis = await startRedis();
    app = await shop.start({ CACHE_TYPE: type, CACHE_REDIS_URL: redis.url });
  });
  afterAll(() => shop.close().finally(redis.stop));

  /** As the product's own route and its list page have it. */
  async function stockOf(id) {
    const listed = (await app.get('/products')).body.items.find((product) => product.id === id);
    return [(await app.get(`/products/${id}`)).body.stock, listed.stock];
  }

  it('shows the new stock once it commits', async () => {
    expect(await stockOf(1)).toEqual([24, 24]);
    const lines = [1, 2, 1].map((id) => ({ id, quantity: 2 }));
    expect((await app.send('POST', '/checkout', { lines })).body).toEqual({ totalCents: 26_000 });
    expect(await stockOf(1)).toEqual([20, 20]);
    expect(await stockOf(2)).toEqual([38, 38]);
  });

  it('leaves no trace when the payment is declined', async () => {
    expect(await stockOf(3)).toEqual([18, 18]);
    const { status } = await app.send('POST', '/checkout/declined', { lines: [{ id: 3, quantity: 5 }] });
    expect(status).toBe(402);
    expect(await stockOf(3)).toEqual([18, 18]);
  });

  it('undoes the earlier lines when one is out of stock', async () => {
    const lines = [4, 6].map((id) => ({ id, quantity: id === 4 ? 1 : 1000 }));
    expect((await app.send('POST', '/checkout', { lines })).status).toBe(409);
    expect(await stockOf(4)).toEqual([31, 31]);
  });

  it('counts only the paid orders among concurrent ones', async () => {
    const order = { lines: [{ id: 5, quantity: 1 }] };
    const round = () => [
      app.send('POST', '/checkout', order),
      app.send('POST', '/checkout/declined', order),
      stockOf(5),
    ];
    await Promise.all(Array.from({ length: 10 }, round).flat());
    expect(await stockOf(5)).toEqual([110, 110]);
  });
});
