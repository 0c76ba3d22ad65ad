// The table that leads the report. Each ratio compares medians of contenders that took turns in one case.
import { REDIS_PEERS } from '../contenders/index.mjs';
import { medianOf } from '../harness/rounds.mjs';
import { verdictOf } from './tables.mjs';

/** Our time as a multiple of another's. */
const time = (ours, other) => ({
  names: [ours, other],
  compute: (samples) => medianOf(samples[ours], 'ns') / medianOf(samples[other], 'ns'),
});

/** Our rate as a multiple of the fastest peer's. It has no value unless every peer ran. */
export const rateOverBestPeer = {
  names: ['ours', ...REDIS_PEERS],
  compute: (samples) =>
    Math.min(...REDIS_PEERS.map((peer) => medianOf(samples[peer], 'ns'))) / medianOf(samples.ours, 'ns'),
};

const bytesOverValue = {
  names: ['ours'],
  compute: ({ ours }) => medianOf(ours, 'bytes') / medianOf(ours, 'valueBytes'),
};

const rateOverUncached = {
  names: ['ours:request', 'bare:uncached'],
  compute: (samples) =>
    medianOf(samples['ours:request'], 'perSecond') / medianOf(samples['bare:uncached'], 'perSecond'),
};

const sharedHits = (section, suffix) =>
  ['LOCAL', 'BOTH'].map((type) => [
    `\`readOnly\` hit in \`${type}\`${suffix}: time / layered-loader's`,
    section,
    'shared/row',
    time(`ours:${type.toLowerCase()}`, 'layered-loader'),
    { atMost: 0.8 },
  ]);

const RATIOS = [
  [
    'Strict local hit: time / ordinary local hit',
    'hit',
    'shared/row',
    time('ours:strict', 'ours:both'),
    { atMost: 1.2 },
  ],
  [
    'Strict write, three live readers: time / ordinary write',
    'strict',
    'write',
    time('ours:strict', 'ours:both'),
    { atMost: 3 },
  ],
  ...sharedHits('hit', ''),
  ...sharedHits('node-24', ', Node 24'),
  [
    'Copied hit, list: time / `bare:copy`',
    'hit',
    'copy/list',
    time('ours:both', 'bare:copy'),
    { atMost: 1.05 },
  ],
  [
    "Local miss with eviction, small integer: time / lru-cache's",
    'growth',
    'entries/miss with eviction',
    time('ours:1000', 'lru-cache:get:1000'),
    { atMost: 2.5 },
  ],
  [
    "Redis hits, 64 callers, row: rate / best peer's",
    'redis',
    'concurrent/row',
    rateOverBestPeer,
    { atLeast: 2.5 },
  ],
  [
    "Redis hits, 64 callers, list: rate / best peer's",
    'redis',
    'concurrent/list',
    rateOverBestPeer,
    { atLeast: 1.1 },
  ],
  ["Redis fills, row: rate / best peer's", 'redis', 'fill/row', rateOverBestPeer, { atLeast: 1 }],
  ["Redis fills, list: rate / best peer's", 'redis', 'fill/list', rateOverBestPeer, { atLeast: 1 }],
  [
    "100 hits on one 1 MB value in one tick: bytes read / the value's",
    'redis',
    'burst',
    bytesOverValue,
    { atMost: 1 },
  ],
  ['Route with a `REQUEST` cache: rate / uncached', 'http', 'http', rateOverUncached],
  [
    'Route with a `REQUEST` cache, Node 24: rate / uncached',
    'node-24',
    'http',
    rateOverUncached,
    { atLeast: 0.9 },
  ],
].map(([title, section, caseName, measure, target]) => ({ title, section, caseName, ...measure, target }));

export const RATIO_SECTIONS = [...new Set(RATIOS.map(({ section }) => section))];

/** The contenders that the table needs, by the name of their case. */
export const RATIO_CASES = {};
for (const { caseName, names } of RATIOS) (RATIO_CASES[caseName] ??= []).push(...names);

/** A ratio that `results` can't give takes its row from `keptRows`, or is left out. */
export function ratioTable(results, keptRows = []) {
  const rows = RATIOS.flatMap(({ title, section, caseName, compute, target }) => {
    // Judged as it is shown, to two decimals.
    const ratio = compute(results[section]?.data[caseName] ?? {}).toFixed(2);
    if (!Number.isFinite(Number(ratio))) return keptRows.filter((row) => row[0] === title);
    return [[title, ratio, ...(target ? verdictOf({ ratio: Number(ratio), ...target }) : ['', ''])]];
  });
  return { title: 'Ratios', columns: ['Case', 'Measured ratio', 'Target', 'Result'], rows };
}
