import { call, getQuietly } from './api.js';
import { edit } from './editor.js';
import { reporting } from './notice.js';
import { fromTemplate } from './template.js';

const [rows, category, previous, next, pageLabel] = ['products', 'category', 'previous', 'next', 'page'].map(
  (id) => document.getElementById(id),
);

let page = 1;
let shown = { items: [] };
let latestRequest = 0;

export const money = (cents) => (cents / 100).toLocaleString('en-US', { style: 'currency', currency: 'USD' });
export const shownProducts = () => shown.items;

function rowFor(product) {
  const row = fromTemplate('product-row', {
    '.name': product.name,
    '.category': product.category,
    '.price': money(product.priceCents),
    '.stock': product.stock,
  });
  row.querySelector('.read').onclick = reporting(async () => {
    const { name, priceCents, stock } = await call('GET', `/products/${product.id}`);
    return `${name}: ${money(priceCents)}, ${stock} in stock.`;
  });
  row.querySelector('.edit').onclick = reporting(() => edit(product).then(() => showPage()));
  row.querySelector('.buy').onclick = reporting(async () => {
    const { totalCents } = await call('POST', '/checkout', { lines: [{ id: product.id, quantity: 1 }] });
    await showPage();
    return `Paid ${money(totalCents)}. The cache took the new stock after the commit.`;
  });
  return row;
}

/** Loads the chosen page, and redraws the table if it differs. */
export async function showPage(get = (path) => call('GET', path)) {
  const request = ++latestRequest;
  const loaded = await get(`/products?page=${page}${category.value && `&category=${category.value}`}`);
  if (request !== latestRequest || JSON.stringify(loaded) === JSON.stringify(shown)) return;
  shown = loaded;
  rows.replaceChildren(...shown.items.map(rowFor));
  pageLabel.textContent = `${shown.page} of ${shown.pages}`;
  previous.disabled = shown.page <= 1;
  next.disabled = shown.page >= shown.pages;
}

function turnTo(number) {
  page = number;
  return showPage();
}

export async function startCatalogue() {
  category.onchange = reporting(() => turnTo(1));
  previous.onclick = reporting(() => turnTo(shown.page - 1));
  next.onclick = reporting(() => turnTo(shown.page + 1));
  await showPage();
  for (const summary of await getQuietly('/reports/categories')) category.add(new Option(summary.category));
}
