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

/** One cell for a library. Its tiers are named only if their outcomes differ. */
function cellOf(results, library, describe) {
  const outcomes = Object.entries(results)
    .filter(([name]) => name.startsWith(`${library}:`))
    .map(([name, result]) => [name.split(':')[1], describe(result)]);
  if (new Set(outcomes.map(([, text]) => text)).size <= 1) return outcomes[0]?.[1] ?? '';
  return outcomes.map(([tier, text]) => `${tier}: ${text}`).join('; ');
}

export function present({ race, frozen }) {
  const libraries = new Set(Object.keys({ ...race, ...frozen }).map((name) => name.split(':')[0]));
  const rows = [...libraries].map((library) => [
    library,
    ...['stale', 'rejected'].map((field) =>
      cellOf(race, library, (result) => `${result[field]} of ${result.runs}`),
    ),
    ...[0, 1].map((index) => cellOf(frozen, library, (calls) => describeCall(calls[index]))),
  ]);
  const columns = [
    'Library',
    'Race: old value came back',
    'Race: slow call rejected',
    'Frozen: first call',
    'Frozen: second call',
  ];
  return { tables: [{ title: 'Races and faults', columns, rows }] };
}
