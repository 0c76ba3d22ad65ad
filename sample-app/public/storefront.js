import { call, getQuietly } from './api.js';
import { money } from './catalogue.js';
import { reporting } from './notice.js';
import { fromTemplate } from './template.js';

const [offers, state, dependencies] = ['offers', 'entry', 'dependencies'].map((id) =>
  document.getElementById(id),
);

let category;
let latestRequest = 0;

/** Shows what the cache holds for the storefront that was last built. */
export async function showEntry() {
  if (!category) return;
  const request = ++latestRequest;
  const { entry } = await getQuietly(`/cache/storefront/${category}`);
  if (request !== latestRequest) return;
  state.textContent = entry
    ? `Cached in the ${entry.tier} tier for ${Math.round(entry.expiresIn / 1000)} s, ${entry.size} bytes. It depends on:`
    : 'Not cached. The next call builds it again.';
  dependencies.replaceChildren(
    ...(entry?.dependencies ?? []).map((text) => fromTemplate('dependency', { code: text })),
  );
}

export function startStorefront() {
  document.getElementById('build').onclick = reporting(async () => {
    const page = await call('GET', `/storefront/${document.getElementById('category').value || 'kitchen'}`);
    category = page.category;
    const prices = page.offers.map(({ name, priceCents }) => `${name} ${money(priceCents)}`);
    offers.textContent = `${page.products} ${category} products: ${prices.join(' · ')}`;
    await showEntry();
  });
}
