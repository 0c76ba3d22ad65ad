import { REDIS_PEERS } from '../contenders/index.mjs';
import { interleave, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';
import { measureSpeed, presentSpeed } from './speed-section.mjs';

const everyLibrary = (...baselines) =>
  ['ours', ...REDIS_PEERS, ...baselines].map((name) => ({ name, tier: 'remote' }));

const CASES = [
  {
    id: 'concurrent',
    title: 'Redis hit, 64 callers',
    heading: 'Hits',
    unit: 'calls/s',
    shared: { callers: 64 },
    contenders: everyLibrary('bare:mget'),
  },
  {
    id: 'single',
    title: 'Redis hit, one caller',
    heading: 'Lone hit',
    unit: 'µs',
    // No ratio of the report's first table rests on it, and a second process would add a minute.
    processes: 1,
    contenders: everyLibrary('bare:get-set'),
    targets: (median) => [
      { measure: 'time / bare GET and parse', ratio: median('ours') / median('bare:get-set'), atMost: 1.15 },
      // The replies that Redis wrote per call. Rounded, since it counts the heartbeats too.
      { measure: 'round trips', ratio: Number(median('ours', 'roundTrips').toFixed(1)), atMost: 1 },
    ],
  },
  {
    id: 'fill',
    title: 'Redis miss and fill, 64 callers',
    heading: 'Fills',
    unit: 'calls/s',
    shared: { callers: 64, misses: true },
    contenders: everyLibrary('bare:get-set'),
  },
];

export const hasCharts = true;

export async function measure(options) {
  const bursts = everyLibrary().map((each) => ({ ...each, probe: 'burst', callers: 100 }));
  return {
    ...(await measureSpeed(CASES, options)),
    // A count of bytes repeats from run to run, so one round is enough.
    burst: await interleave('burst', bursts, { ...options, rounds: 1 }),
  };
}

export const present = ({ burst, ...speeds }) =>
  presentSpeed('Redis', CASES, speeds, [
    { heading: 'Burst, MB', samples: burst, cell: (samples) => figure(medianOf(samples, 'bytes') / 1e6) },
  ]);
