import { BUILD_TIMEOUT, buildSampleApp, createShop } from './shop.js';

const KETTLE = { name: 'Travel kettle', category: 'kitchen', priceCents: 1500, stock: 3 };
let shop, app;

beforeAll(async () => {
  shop = createShop();
  buildSampleApp();
  app = await shop.start();
}, BUILD_TIMEOUT);
afterAll(() => shop.close());

it('listens on loopback and needs no Redis', async () => {
  expect(app.url).toMatch(/^http:\/\/127\.0\.0\.1:/);
  expect((await app.get('/cache')).body.health).toMatchObject([{ area: 'default', status: 'local' }]);
  expect(app.output()).not.toMatch(/WARN|ERROR/);
});

it('answers the second read from the cache, with the same body', async () => {
  const [first, second] = [await app.get('/products/1'), await app.get('/products/1')];
  expect([first.lookups, second.lookups]).toEqual([{ miss: 1 }, { local: 1 }]);
  expect(first.body).toMatchObject({ id: 1, name: 'Pour-over kettle', inStock: true });
  expect(second.body).toEqual(first.body);
});

it('traces only the requests that ask for it', async () => {
  expect((await fetch(`${app.url}/products/1`)).headers.has('x-cache-trace')).toBe(false);
});

it('caches the edited product', async () => {
  await app.get('/products/2');
  await app.send('PATCH', '/products/2', { priceCents: 999 });
  expect(await app.get('/products/2')).toMatchObject({
    body: { name: 'Walnut desk tray', priceCents: 999 },
    lookups: { local: 1 },
  });
});

it('drops only the list pages that show an edited product', async () => {
  await Promise.all([app.get('/products?page=1'), app.get('/products?page=2')]);
  await app.send('PATCH', '/products/3', { name: 'Storm lantern' });
  expect((await app.get('/products?page=1')).body.items[2].name).toBe('Storm lantern');
  expect((await app.get('/products?page=2')).lookups).toEqual({ local: 1 });
});

it('shows a new product everywhere, and a deleted one nowhere', async () => {
  const sightings = async () => ({
    status: (await app.get('/products/19')).status,
    pages: (await app.get('/products?category=kitchen')).body.pages,
    products: (await app.get('/reports/categories')).body[0].products,
  });
  expect(await sightings()).toEqual({ status: 404, pages: 1, products: 6 });
  expect(await app.send('POST', '/products', KETTLE)).toMatchObject({ status: 201, body: { id: 19 } });
  expect(await sightings()).toEqual({ status: 200, pages: 2, products: 7 });
  expect((await app.send('DELETE', '/products/19')).status).toBe(204);
  expect(await sightings()).toEqual({ status: 404, pages: 1, products: 6 });
});

it('looks up a batch in order, sharing entries with single reads', async () => {
  await app.get('/products/11');
  const batch = await app.get('/products/batch?ids=12,11,999,10');
  expect(batch.body.map(({ id }) => id)).toEqual([12, 11, 10]);
  expect(batch.lookups).toEqual({ local: 1, miss: 3 });
  expect((await app.get('/products/12')).lookups).toEqual({ local: 1 });
});

it('caches stock values for the overview alone', async () => {
  const before = (await app.get('/reports/stock')).body;
  await app.send('PATCH', '/products/4', { stock: 32 });
  expect(await app.get('/reports/stock')).toMatchObject({ body: before, lookups: { local: 3 } });
  expect((await app.get('/reports/stock/kitchen')).body.valueCents).toBe(before[0].valueCents + 3850);
});

it('loads once in a stampede', async () => {
  expect((await app.send('POST', '/cache/stampede/5')).body).toEqual({ callers: 500, loads: 1 });
});

it.each(['GET', 'PATCH', 'DELETE'])('answers %s of an unknown product with 404', async (method) => {
  const response = await app.send(method, '/products/404', method === 'PATCH' ? { stock: 1 } : undefined);
  expect(response).toMatchObject({ status: 404, body: { message: 'There is no product 404.' } });
});

it.each([
  ['GET /products/one', undefined, 'id must be a whole number'],
  ['GET /products?page=0', undefined, 'page must be a whole number from 1'],
  ['GET /products?category=toys', undefined, 'category must be one of kitchen, office, outdoor'],
  ['GET /products/batch', undefined, 'ids must be a list of 1 to 100 items'],
  ['GET /products/batch?ids=1,x', undefined, 'ids[1] must be a whole number'],
  ['POST /products', [], 'body must be a JSON object'],
  ['POST /products', { ...KETTLE, name: ' ' }, 'body.name must be one line of 1 to 80 characters'],
  ['PATCH /products/1', { priceCents: 9.5 }, 'body.priceCents must be a whole number'],
  ['PATCH /products/1', { id: 2 }, 'no fields but name, priceCents, stock'],
  ['POST /checkout', undefined, 'lines must be a list'],
  ['POST /checkout', { lines: [{ id: 1, quantity: -1 }] }, 'lines[0].quantity must be a whole number'],
])('refuses %s with %j and says why', async (request, body, message) => {
  const response = await app.send(...request.split(' '), body);
  expect(response).toMatchObject({ status: 400, body: { message: expect.stringContaining(message) } });
});
