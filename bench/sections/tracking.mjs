import { DEPENDENCIES } from '../contenders/pages.mjs';
import { interleave, interleaveAfresh, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';
import { releasedName, timeCell } from './speed-section.mjs';

export const needsPeers = false;

/** Shorter rounds than elsewhere, since the section has many processes. */
const LONGEST_SAMPLE_MS = 60;
/** Rounds this short may end before the compiler has optimized a slow call. */
const WARM_UP_CALLS = 20_000;
const HIT_CASES = { shared: 'Shared hit', copy: 'Copied hit' };

/**
 * `untracked` is the same method without `track`, in a process that has run tracked loads too. `never-tracked` is in
 * one that has run none, and so has never started async context.
 */
const HITS = [
  { name: 'ours:tracked', method: 'tracked', tracks: true },
  { name: 'ours:untracked', method: 'page', tracks: true },
  { name: 'ours:never-tracked', method: 'page' },
];

const WAITS = {
  page: 'plain',
  tagged: `${DEPENDENCIES} tags`,
  tracked: `${DEPENDENCIES} dependencies`,
};

/**
 * Each has a fresh process and no Redis. The unrelated await is a `Map` lookup. A miss is of one row and reads nothing
 * beneath it, and the writing method has one `@CacheInvalidate`. The released version has no `track`, so it sits out
 * the rows that need it.
 */
const CONTEXT = [
  ['before', 'Unrelated await', 'before any load', { work: 'await' }],
  ['after', 'Unrelated await', 'after a load and a write', { work: 'await', after: ['hold', 'write'] }],
  ['in-load', 'Unrelated await during', 'a load', { work: 'await', during: 'hold' }],
  [
    'in-tracked',
    'Unrelated await during',
    'a tracked load',
    { work: 'await', during: 'holdTracked', tracks: true },
  ],
  ['in-writer', 'Unrelated await during', 'a writing method', { work: 'await', during: 'write' }],
  ['miss', 'Local call', 'miss', { work: 'miss', method: 'hold' }],
  ['tracked-miss', 'Local call', 'tracked miss', { work: 'miss', method: 'holdTracked', tracks: true }],
  ['writer', 'Local call', 'writing method', { work: 'write' }],
].map(([id, group, label, spec]) => ({
  name: `ours:${id}`,
  group,
  label,
  title: `${group}: ${label}`,
  ...spec,
}));

export async function measure(options) {
  const brief = { ...options, sampleMs: Math.min(options.sampleMs, LONGEST_SAMPLE_MS) };
  const warmUpCalls = options.quick ? 0 : WARM_UP_CALLS;
  const time = (caseName, contenders, shared) =>
    interleaveAfresh(
      caseName,
      contenders.map((each) => ({ probe: 'tracking', warmUpCalls, ...shared, ...each })),
      brief,
    );
  const hits = {};
  for (const id of Object.keys(HIT_CASES))
    hits[id] = await time(`tracked/${id}`, HITS, { work: 'hit', copies: id === 'copy' });
  const counter = { name: 'ours', probe: 'waits', methods: Object.keys(WAITS) };
  const { ours: [waits] = [] } = await interleave('waits', [counter], { ...options, rounds: 1 });
  const released = CONTEXT.filter(({ tracks }) => options.released && !tracks).map((each) => ({
    ...each,
    name: releasedName(each.name),
  }));
  return { hits, waits, context: await time('context', [...CONTEXT, ...released]) };
}

const ratioOf = (samples, others) => medianOf(samples, 'ns') / medianOf(others, 'ns');

/** Has no rows unless the released version ran. */
const releasedTable = (context) => ({
  title: 'Time per call against the released version; below 1 is faster',
  columns: ['Case', 'released, ns', 'current / released'],
  rows: CONTEXT.filter(({ name }) => context[name] && context[releasedName(name)]).map(({ name, title }) => [
    title,
    timeCell(context[releasedName(name)], 'ns'),
    figure(ratioOf(context[name], context[releasedName(name)])),
  ]),
});

/** A row's figures share one cell, so that the section is one short table. */
function rowsOf({ hits, waits, context }) {
  const times = (all) => all.map((samples) => timeCell(samples, 'ns') || '-').join(' / ');
  const timed = (title, all) => (all.some(Boolean) ? [[`${title}, ns`, times(all)]] : []);
  const ofGroup = (group) => CONTEXT.filter((each) => each.group === group);
  const waitsAt = (read) =>
    Object.values(waits)
      .map((each) => each[read])
      .join(' / ');
  const entries = Object.keys(waits)
    .map((method) => WAITS[method])
    .join(' / ');
  return [
    ...Object.entries(HIT_CASES).flatMap(([id, title]) =>
      timed(
        `${title}: tracked / untracked / never tracked`,
        HITS.map(({ name }) => hits[id][name]),
      ),
    ),
    ...[...new Set(CONTEXT.map(({ group }) => group))].flatMap((group) =>
      timed(
        `${group}: ${ofGroup(group)
          .map(({ label }) => label)
          .join(' / ')}`,
        ofGroup(group).map(({ name }) => context[name]),
      ),
    ),
    ...(entries
      ? [
          [`Waits of a process's first Redis hit: ${entries}`, waitsAt('first')],
          [`Waits of later hits: ${entries}`, waitsAt('later')],
        ]
      : []),
  ];
}

export function present({ hits, waits = {}, context }) {
  return {
    tables: [
      { title: 'Tracking', columns: ['Case', 'Figures'], rows: rowsOf({ hits, waits, context }) },
      releasedTable(context),
    ],
    targets: [
      ...Object.entries(HIT_CASES).map(([id, title]) => ({
        subject: `Tracking, ${title.toLowerCase()}`,
        measure: 'time / untracked hit',
        ratio: ratioOf(hits[id]['ours:tracked'], hits[id]['ours:untracked']),
        atMost: 1.2,
      })),
      { subject: 'Tracked Redis hit', measure: 'waits', ratio: waits.tracked?.later, atMost: 1 },
      { subject: 'Tagged Redis hit', measure: 'waits', ratio: waits.tagged?.later, atMost: 1 },
    ],
  };
}
