import { measureSpeed, presentSpeed } from './speed-section.mjs';

const inTier = (tier, ...names) => names.map((name) => ({ name, tier }));

export const SHARED = {
  id: 'shared',
  title: 'Local hit, shared object',
  heading: 'Shared',
  unit: 'ns',
  // A shared hit does not touch the value, so its size makes no difference.
  values: ['row'],
  contenders: [
    ...inTier('local', 'ours:local'),
    ...inTier('both', 'ours:both'),
    { name: 'ours:strict', tier: 'both', isStrict: true },
    { name: 'ours:numeric-key', tier: 'both', numericKeys: true },
    ...inTier('both', 'layered-loader', 'cache-manager', 'bentocache'),
    ...inTier('local', 'lru-cache', 'async-cache-dedupe', 'type-cacheable', 'bare:map', 'bare:expiry'),
  ],
};

const CASES = [
  SHARED,
  {
    id: 'copy',
    title: 'Two-tier hit, private copy',
    heading: 'Copied',
    unit: 'ns',
    shared: { copies: true },
    contenders: [
      ...inTier('both', 'ours:both', 'bentocache', 'cache-manager'),
      ...inTier('local', 'bare:copy'),
    ],
  },
];

export const hasCharts = true;
export const measure = (options) => measureSpeed(CASES, options);
export const present = (data) => presentSpeed('Local hits', CASES, data);
