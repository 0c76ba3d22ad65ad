import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { launchChromium } from './chromium.js';
import { BUILD_TIMEOUT, buildSampleApp, createShop } from './shop.js';

let redis, shop, browser, a, b, problems;

beforeAll(async () => {
  shop = createShop();
  buildSampleApp();
  redis = await startRedis();
  const env = { CACHE_REDIS_URL: redis.url, CACHE_REMOTE_TIMEOUT: '2s' };
  [a, b] = [await shop.start(env), await shop.start(env)];
  browser = await launchChromium();
}, BUILD_TIMEOUT);

afterAll(async () => {
  await browser?.close();
  await shop.close();
  await redis?.stop();
});

beforeEach(() => void (problems = []));
afterEach(async () => {
  await Promise.all(browser.contexts().map((context) => context.close()));
  expect(problems).toEqual([]);
});

async function open(app) {
  const page = await browser.newPage();
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('request', (request) => request.url().startsWith(app.url) || problems.push(request.url()));
  await page.goto(app.url);
  await page.getByText('Redis connected').waitFor();
  return page;
}

const row = (page, index) => page.locator('#products tr').nth(index);
const click = (scope, name) => scope.getByRole('button', { name }).click();
const shows = (locator, text) =>
  eventually(async () => expect(await locator.first().textContent()).toMatch(text), 10_000);

it('shows which tier answered each call, and how long it took', async () => {
  const [first, second] = [await open(a), await open(b)];
  await click(row(first, 1), 'Read');
  await shows(first.locator('#calls li'), /GET \/products\/2\s*miss\s*[\d.]+ ms/);
  await click(row(second, 1), 'Read');
  await shows(second.locator('#calls li'), /GET \/products\/2\s*Redis/);
  await click(row(second, 1), 'Read');
  await shows(second.locator('#calls li'), /GET \/products\/2\s*local/);
});

it('shows an edit in the other instance, with markup as plain text', async () => {
  const name = '<b>Lantern</b> & <img src="x">';
  const [first, second] = [await open(a), await open(b)];
  await click(row(first, 2), 'Edit');
  await first.getByLabel('Name').fill(name);
  await first.getByLabel('Price').fill('19.99');
  await click(first, 'Save');
  await shows(row(second, 2), '$19.99');
  await click(row(second, 2), 'Read');
  await shows(second.locator('#notice'), name);
  expect(await row(second, 2).locator('.name').textContent()).toBe(name);
  expect(await second.locator('b, img').count()).toBe(0);
});

it('keeps the form open and says why an edit was refused', async () => {
  const page = await open(a);
  await click(row(page, 0), 'Edit');
  await page.getByLabel('Name').fill('  ');
  await click(page, 'Save');
  await shows(page.getByRole('alert'), 'name must be one line');
});

it('loads once in a stampede', async () => {
  const page = await open(a);
  await click(page, 'Fire a stampede');
  await shows(page.locator('#notice'), /500 callers .* Database loads: 1\./);
});

it('lowers the stock for a paid order and not for a declined one', async () => {
  const page = await open(a);
  await click(page, 'Declined checkout');
  await shows(page.locator('#notice'), 'rolled back');
  await click(row(page, 0), 'Buy');
  await shows(row(page, 0).locator('.stock'), /^23$/);
});

it('pages through the list and filters it', async () => {
  const page = await open(a);
  await click(page, 'Next page');
  await shows(row(page, 0), 'Burr coffee grinder');
  await page.getByLabel('Category').selectOption('office');
  await shows(row(page, 0), 'Walnut desk tray');
});

it("lists the storefront's dependencies until an edit ends its entry", async () => {
  const page = await open(a);
  await click(page, 'Build the storefront');
  await shows(page.locator('#dependencies'), 'tag "product:1"');
  await b.send('PATCH', '/products/1', { priceCents: 777 });
  await shows(page.locator('#entry'), 'Not cached');
  await click(page, 'Build the storefront');
  await shows(page.locator('#offers'), 'Pour-over kettle $7.77');
});

it('charts the hit rate of every cache as reads arrive', async () => {
  const page = await open(a);
  await page.getByLabel('Random reads').check();
  const names = await page.locator('figure code').allTextContents();
  expect(names.sort()).toEqual(['categories', 'product', 'product-pages', 'stock-value', 'storefront']);
  for (const figure of await page.locator('figure').all()) {
    await shows(figure.locator('strong'), /^[1-9]\d*%$/);
    await eventually(async () =>
      expect(await figure.locator('polyline').getAttribute('points')).toContain(' '),
    );
  }
});
