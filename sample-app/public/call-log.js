import { fromTemplate } from './template.js';

const MAX_ROWS = 11;
const TIER_LABELS = { local: 'local', remote: 'Redis', request: 'request', stale: 'stale', miss: 'miss' };

function badge(kind, label) {
  return Object.assign(document.createElement('span'), { className: `badge ${kind}`, textContent: label });
}

function badgesFor({ method, status, lookups }) {
  const badges = Object.entries(lookups).map(([tier, count]) =>
    badge(tier, count > 1 ? `${TIER_LABELS[tier]} × ${count}` : TIER_LABELS[tier]),
  );
  if (status >= 400) return [...badges, badge('failed', status)];
  return badges.length > 0 ? badges : [badge('plain', method === 'GET' ? 'uncached' : 'write')];
}

/** Puts a call at the top of the list. */
export function logCall(call) {
  const row = fromTemplate('call-row', {
    code: `${call.method} ${call.path}`,
    '.time': `${call.ms.toFixed(1)} ms`,
  });
  row.querySelector('.tiers').append(...badgesFor(call));
  const list = document.getElementById('calls');
  list.prepend(row);
  list.children[MAX_ROWS]?.remove();
}
