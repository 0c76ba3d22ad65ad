import { call, getQuietly } from './api.js';
import { money, shownProducts, showPage } from './catalogue.js';
import { reporting } from './notice.js';

function productIds() {
  if (shownProducts().length === 0) throw new Error('There are no products on this page.');
  return shownProducts().map(({ id }) => id);
}

const experiments = {
  async stampede() {
    const { callers, loads } = await call('POST', `/cache/stampede/${productIds()[0]}`);
    return `${callers} callers asked for an evicted product at once. Database loads: ${loads}.`;
  },

  async batch() {
    const products = await call('GET', `/products/batch?ids=${productIds()}`);
    return `Got ${products.length} products. Only the misses went to the database, in one query.`;
  },

  async declined() {
    await call('POST', '/checkout/declined', { lines: [{ id: productIds()[0], quantity: 1 }] }).finally(
      showPage,
    );
  },

  async overview() {
    const values = await call('GET', '/reports/stock');
    return values.map(({ category, valueCents }) => `${category} ${money(valueCents)}`).join(' · ');
  },
};

/** Reads a little of everything. Some ids and pages don't exist, as in real traffic. */
export function randomRead() {
  const upTo = (max) => 1 + Math.floor(Math.random() * max);
  const paths = [
    `/products/batch?ids=${upTo(20)},${upTo(60)}`,
    `/products?page=${upTo(8)}`,
    '/reports/categories',
    '/reports/stock',
    '/storefront/office',
  ];
  return Promise.all(paths.map(getQuietly));
}

export function startExperiments() {
  for (const [id, run] of Object.entries(experiments)) document.getElementById(id).onclick = reporting(run);
}
