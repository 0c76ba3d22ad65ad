import { launchPostgres } from '../../scripts/postgres/launch.cjs';
import { CLIENTS, IGNORED_TABLE } from '../contenders/blog.mjs';
import { interleave, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';
import { spread } from './speed-section.mjs';

export const needsPeers = false;

const BLOG = [
  { name: 'ours:postgres', caching: 'postgres' },
  { name: 'ours:by-hand', caching: 'by-hand' },
  { name: 'ours:by-table', caching: 'by-table' },
  { name: 'bare' },
];
const READS = { byKey: 'by key', byForeignKey: 'by foreign key' };

const MISS = [
  { name: 'ours:postgres', caching: 'postgres' },
  { name: 'ours:untracked', caching: 'by-hand' },
  { name: 'bare' },
];

const WRITE = [
  { name: 'ours:other-client', title: 'Watched table, another client' },
  { name: 'ours:app', title: 'Watched table, through the app', caching: 'postgres' },
  { name: 'ours:other-client-ignored', title: 'Ignored table, another client', table: IGNORED_TABLE },
  {
    name: 'ours:app-ignored',
    title: 'Ignored table, through the app',
    table: IGNORED_TABLE,
    caching: 'postgres',
  },
].map((each) => ({ ...each, hasTriggers: true }));

export async function measure(options) {
  const server = await launchPostgres({ settings: ['shared_buffers=128MB', 'max_connections=150'] });
  const time = (work, contenders, { warmUps, ...shared }) =>
    interleave(
      `postgres/${work}`,
      contenders.map((each) => ({
        probe: 'postgres',
        serverUrl: server.url,
        work,
        warmUps: options.quick ? 1 : warmUps,
        ...shared,
        ...each,
      })),
      options,
    );
  try {
    return {
      blog: await time('blog', BLOG, { clients: CLIENTS, calls: options.quick ? 1000 : 3000, warmUps: 3 }),
      miss: await time('miss', MISS, { clients: 1, warmUps: 6 }),
      write: await time('write', [...WRITE, { name: 'bare' }], { clients: CLIENTS, warmUps: 3 }),
    };
  } finally {
    await server.stop();
  }
}

const rateOf = (samples) => 1e9 / medianOf(samples, 'ns');
/** Every contender has the same calls in a round, so the rounds add up. */
const meanOf = (samples = [], field) => samples.reduce((sum, each) => sum + each[field], 0) / samples.length;
const rowsOf = (samples, cells) =>
  Object.entries(samples).map(([name, taken]) => [name, ...cells(taken), spread(taken)]);

export function present({ blog, miss, write }) {
  const overBare = (samples) => medianOf(samples, 'ns') / medianOf(miss.bare, 'ns');
  const shareOf = (samples) => rateOf(samples) / rateOf(write.bare);
  return {
    tables: [
      {
        title: 'A blog with 5% writes',
        columns: [
          'Contender',
          ...Object.values(READS).map((kind) => `hits ${kind}`),
          'reads/s',
          '/ bare',
          'spread',
        ],
        rows: rowsOf(blog, (samples) => [
          ...Object.keys(READS).map((field) => `${(100 * meanOf(samples, field)).toFixed(1)}%`),
          figure(rateOf(samples)),
          figure(rateOf(samples) / rateOf(blog.bare)),
        ]),
      },
      {
        title: 'A miss with one query',
        columns: ['Contender', 'µs', '/ bare', 'spread'],
        rows: rowsOf(miss, (samples) => [figure(medianOf(samples, 'ns') / 1000), figure(overBare(samples))]),
      },
      {
        title: `One-row updates from ${CLIENTS} clients`,
        columns: ['Contender', 'updates/s', '/ bare', 'spread'],
        rows: rowsOf(write, (samples) => [figure(rateOf(samples)), figure(shareOf(samples))]),
      },
    ],
    targets: [
      ...Object.entries(READS).map(([field, kind]) => ({
        subject: `PostgreSQL, reads ${kind}`,
        measure: 'hits / invalidation by hand',
        ratio: meanOf(blog['ours:postgres'], field) / meanOf(blog['ours:by-hand'], field),
        atLeast: 0.9,
      })),
      {
        subject: 'PostgreSQL, tracked miss',
        measure: 'time / bare query',
        ratio: overBare(miss['ours:postgres']),
        atMost: 1.1,
      },
      ...WRITE.map(({ name, title, table }) => ({
        subject: `PostgreSQL, update: ${title.toLowerCase()}`,
        measure: 'rate / nothing installed',
        ratio: shareOf(write[name]),
        // For an ignored table the aim is no loss, and this leaves room for the noise.
        atLeast: table ? 0.9 : 0.5,
      })),
    ],
  };
}
