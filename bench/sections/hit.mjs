import { speedSection } from './speed-section.mjs';

const inTier = (tier, ...names) => names.map((name) => ({ name, tier }));

export const hit = speedSection([
  {
    id: 'shared',
    title: 'Local hit, shared object',
    unit: 'ns',
    contenders: [
      ...inTier('local', 'ours:local', 'bare:map', 'lru-cache', 'async-cache-dedupe', 'type-cacheable'),
      ...inTier('both', 'ours:both', 'layered-loader', 'cache-manager', 'bentocache'),
      { name: 'ours:numeric-key', tier: 'both', numericKeys: true },
    ],
    targets: (ns) => [
      { measure: 'LOCAL time / layered-loader', ratio: ns('ours:local') / ns('layered-loader'), atMost: 1 },
      { measure: 'BOTH time / layered-loader', ratio: ns('ours:both') / ns('layered-loader'), atMost: 1 },
      {
        measure: 'BOTH time / awaited Map',
        ratio: ns('ours:both') / ns('bare:map'),
        atMost: 1,
        stretch: true,
      },
    ],
  },
  {
    id: 'copy',
    title: 'Two-tier hit, private copy',
    unit: 'ns',
    shared: { copies: true },
    contenders: [
      ...inTier('both', 'ours:both', 'bentocache', 'cache-manager'),
      ...inTier('local', 'bare:copy'),
    ],
    targets: (ns) => [
      { measure: 'time / BentoCache', ratio: ns('ours:both') / ns('bentocache'), atMost: 0.1 },
    ],
  },
]);
