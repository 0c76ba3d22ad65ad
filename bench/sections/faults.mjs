import { REDIS_PEERS } from '../contenders/index.mjs';
import { withRunners } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';

const inTier = (tier, libraries) => libraries.map((library) => ({ name: `${library}:${tier}`, tier }));

const WITH_REDIS = [
  ...inTier('remote', ['ours', ...REDIS_PEERS]),
  ...inTier('both', ['ours', 'cache-manager', 'bentocache', 'layered-loader']),
];

/** These cases mostly wait, so all contenders take them at once. */
const sampleAll = async (runners) =>
  Object.fromEntries(await Promise.all(runners.map(async ({ name, sample }) => [name, await sample()])));

export async function measure(options) {
  const { redis, quick } = options;
  const racers = [...WITH_REDIS, ...inTier('local', ['ours', 'lru-cache'])];
  const race = { probe: 'race', copies: true, runs: quick ? 5 : 50 };
  const frozen = { probe: 'frozen', copies: true, faults: true, patienceMs: quick ? 1000 : 5000 };
  const specs = (contenders, shared) => contenders.map((contender) => ({ ...shared, ...contender }));
  return {
    race: await withRunners('race', specs(racers, race), options, sampleAll),
    frozen: await withRunners('frozen', specs(WITH_REDIS, frozen), options, (runners) => {
      redis.freeze();
      return sampleAll(runners).finally(redis.thaw);
    }),
  };
}

const describeCall = ({ outcome, ms }) =>
  outcome === 'hung' ? `no answer in ${ms / 1000} s` : `${outcome} in ${figure(ms)} ms`;

export function present({ race, frozen }) {
  return {
    tables: [
      {
        title: 'A slow load that ends after an invalidation',
        columns: ['Contender', 'Old value came back', 'Slow call rejected'],
        rows: Object.entries(race).map(([name, { runs, stale, rejected }]) => [
          name,
          `${stale} of ${runs}`,
          `${rejected} of ${runs}`,
        ]),
      },
      {
        title: 'A frozen Redis',
        columns: ['Contender', 'First call', 'Second call'],
        rows: Object.entries(frozen).map(([name, calls]) => [name, ...calls.map(describeCall)]),
      },
    ],
  };
}
