import { launchPostgres } from '../../scripts/postgres/launch.cjs';
import { CLIENTS, IGNORED_TABLE } from '../contenders/blog.mjs';
import { interleave, medianOf } from '../harness/rounds.mjs';
import { contenderTable, timeCell } from './speed-section.mjs';

export const needsPeers = false;

/** Every contender gets the same calls in the same order, on a database of its own. Only the first has triggers. */
const BLOG = [
  { name: 'ours:postgres', caching: 'postgres' },
  { name: 'ours:by-hand', caching: 'by-hand' },
  { name: 'ours:by-table', caching: 'by-table' },
  { name: 'bare' },
];
const READS = { byKey: 'by key', byForeignKey: 'by foreign key' };

/** The shape of the query is known to the module already. */
const MISS = [
  { name: 'ours:postgres', caching: 'postgres' },
  { name: 'ours:by-hand', caching: 'by-hand' },
  { name: 'bare' },
];

const WRITE = [
  { name: 'ours:other-client', title: 'Watched table, another client' },
  { name: 'ours:postgres', title: 'Watched table, through the app', caching: 'postgres' },
  { name: 'ours:other-client-ignored', title: 'Ignored table, another client', table: IGNORED_TABLE },
  {
    name: 'ours:postgres-ignored',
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
const percent = (share) => `${(100 * share).toFixed(1)}%`;

export function present({ blog, miss, write }) {
  const overBare = (samples) => medianOf(samples, 'ns') / medianOf(miss.bare, 'ns');
  const shareOf = (samples) => rateOf(samples) / rateOf(write.bare);
  const hitRates = (samples) =>
    Object.keys(READS)
      .map((field) => percent(meanOf(samples, field)))
      .join(' / ');
  return {
    tables: [
      contenderTable('PostgreSQL', [
        { heading: `Blog, hits ${Object.values(READS).join(' / ')}`, samples: blog, cell: hitRates },
        { heading: 'Blog, reads/s', samples: blog, cell: (samples) => timeCell(samples, 'calls/s') },
        { heading: 'Miss, µs', samples: miss, cell: (samples) => timeCell(samples, 'µs') },
        ...Object.entries({ watched: '', ignored: '-ignored' }).map(([kind, suffix]) => ({
          heading: `Updates/s, ${kind} table`,
          samples: Object.fromEntries(
            ['ours:postgres', 'ours:other-client', 'bare']
              .map((name) => [name, write[name === 'bare' ? name : name + suffix]])
              .filter(([, samples]) => samples),
          ),
          cell: (samples) => timeCell(samples, 'calls/s'),
        })),
      ]),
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
