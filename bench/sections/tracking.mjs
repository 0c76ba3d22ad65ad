import { DEPENDENCIES } from '../contenders/pages.mjs';
import { interleave, interleaveAfresh, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';
import { releasedName, spread } from './speed-section.mjs';

export const needsPeers = false;

/** Shorter rounds than elsewhere, since the section has many processes. */
const LONGEST_SAMPLE_MS = 60;
/** Rounds this short may end before the compiler has optimized a slow call. */
const WARM_UP_CALLS = 20_000;
const HIT_CASES = { shared: 'Shared object', copy: 'Private copy' };

const HITS = [
  { name: 'ours:tracked', method: 'tracked', tracks: true },
  { name: 'ours:untracked', method: 'page', tracks: true },
  { name: 'ours:never-tracked', method: 'page' },
];

const WAITS = {
  page: 'Plain',
  tagged: `${DEPENDENCIES} tags`,
  tracked: `${DEPENDENCIES} dependencies`,
};

/** The released version has no `track`, so it sits out the rows that need it. */
const CONTEXT = [
  ['before', 'Unrelated await, before any load', { work: 'await' }],
  ['in-load', 'Unrelated await, during a load', { work: 'await', during: 'hold' }],
  [
    'in-tracked',
    'Unrelated await, during a tracked load',
    { work: 'await', during: 'holdTracked', tracks: true },
  ],
  ['in-writer', 'Unrelated await, during a writing method', { work: 'await', during: 'write' }],
  [
    'after',
    'Unrelated await, after a load and a writing method',
    { work: 'await', after: ['hold', 'write'] },
  ],
  ['miss', 'Local miss', { work: 'miss', method: 'hold' }],
  ['tracked-miss', 'Tracked local miss', { work: 'miss', method: 'holdTracked', tracks: true }],
  ['writer', 'Call of a writing method', { work: 'write' }],
].map(([id, title, spec]) => ({ name: `ours:${id}`, title, ...spec }));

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

const cells = (samples) => (samples ? [figure(medianOf(samples, 'ns')), spread(samples)] : ['', '']);
const ratioOf = (samples, others) => medianOf(samples, 'ns') / medianOf(others, 'ns');

function hitTable(hits) {
  const ids = Object.keys(HIT_CASES);
  return {
    title: `Local hit with ${DEPENDENCIES} dependencies`,
    columns: ['Contender', ...ids.flatMap((id) => [`${id}, ns`, 'spread'])],
    rows: HITS.filter(({ name }) => ids.some((id) => hits[id][name])).map(({ name }) => [
      name,
      ...ids.flatMap((id) => cells(hits[id][name])),
    ]),
  };
}

function contextTable(context) {
  const hasReleased = Object.keys(context).some((name) => name.startsWith('released'));
  const comparison = (name, released = context[releasedName(name)]) =>
    hasReleased ? [...cells(released), figure(ratioOf(context[name], released))] : [];
  return {
    title: 'What async context costs',
    columns: [
      'Case',
      'ns',
      'spread',
      ...(hasReleased ? ['released, ns', 'spread', 'current / released'] : []),
    ],
    rows: CONTEXT.filter(({ name }) => context[name]).map(({ name, title }) => [
      title,
      ...cells(context[name]),
      ...comparison(name),
    ]),
  };
}

export function present({ hits, waits = {}, context }) {
  return {
    tables: [
      hitTable(hits),
      {
        title: 'Waits of a Redis hit',
        columns: ['Entry', 'First read in a process', 'Later reads'],
        rows: Object.entries(waits).map(([method, { first, later }]) => [
          WAITS[method],
          `${first}`,
          `${later}`,
        ]),
      },
      contextTable(context),
    ],
    targets: [
      ...Object.entries(HIT_CASES).map(([id, title]) => ({
        subject: `Tracked local hit, ${title.toLowerCase()}`,
        measure: 'time / untracked hit',
        ratio: ratioOf(hits[id]['ours:tracked'], hits[id]['ours:untracked']),
        atMost: 1.2,
      })),
      { subject: 'Tracked Redis hit', measure: 'waits', ratio: waits.tracked?.later, atMost: 1 },
      { subject: 'Tagged Redis hit', measure: 'waits', ratio: waits.tagged?.later, atMost: 1 },
    ],
  };
}
