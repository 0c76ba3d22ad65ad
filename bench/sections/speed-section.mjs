import { REDIS_PEERS } from '../contenders/index.mjs';
import { interleaveAfresh, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';

const VALUES = { row: 1, list: 100 };
const UNITS = { ns: (ns) => ns, µs: (ns) => ns / 1000, 'calls/s': (ns) => 1e9 / ns };

export const inRedis = (...names) => names.map((name) => ({ name, tier: 'remote' }));

/** How many times as many calls a second we make as the fastest peer that ran. */
export function againstBestPeer(ns) {
  const times = REDIS_PEERS.map((peer) => ns(peer)).filter(Number.isFinite);
  return times.length > 0 ? Math.min(...times) / ns('ours') : NaN;
}

export const releasedName = (name) => name.replace(/^ours/, 'released');

/** Puts the released version beside each of our contenders. */
const withReleased = (contenders) =>
  contenders.flatMap((each) =>
    each.name.startsWith('ours') ? [each, { ...each, name: releasedName(each.name) }] : each,
  );

/** Half the range of the middle rounds, as a share of the median. */
export function spread(samples) {
  const times = samples.map(({ ns }) => ns).sort((a, b) => a - b);
  const skipped = times.length >> 2;
  return `±${Math.round((50 * (times.at(-1 - skipped) - times[skipped])) / medianOf(samples, 'ns'))}%`;
}

function presentCase({ id, title, unit, targets }, data) {
  const values = Object.keys(VALUES).filter((value) => Object.keys(data[`${id}/${value}`]).length > 0);
  const samples = (value, name) => data[`${id}/${value}`][name];
  const amount = (value, name) => UNITS[unit](medianOf(samples(value, name), 'ns'));
  const [first] = values;
  const names = Object.keys(data[`${id}/${first}`] ?? {});
  names.sort((a, b) => medianOf(samples(first, a), 'ns') - medianOf(samples(first, b), 'ns'));
  const cells = (name) =>
    values.flatMap((value) => [figure(amount(value, name)), spread(samples(value, name))]);
  return {
    table: {
      title,
      columns: ['Contender', ...values.flatMap((value) => [`${value}, ${unit}`, 'spread'])],
      rows: names.map((name) => [name, ...cells(name)]),
    },
    targets: values.flatMap((value) =>
      targets((name, field = 'ns') => medianOf(samples(value, name), field)).map((target) => ({
        ...target,
        subject: `${title}, ${value}`,
      })),
    ),
    chart: {
      title,
      note: `${unit}, one ${first}; ${unit === 'calls/s' ? 'longer' : 'shorter'} is better`,
      bars: names.map((name) => [name, amount(first, name)]),
    },
  };
}

/** Has no rows unless both versions ran. */
function releasedTable(data) {
  const rows = Object.entries(data).flatMap(([caseName, samples]) =>
    Object.keys(samples)
      .filter((name) => name.startsWith('ours') && samples[releasedName(name)])
      .map((name) => {
        const both = [samples[name], samples[releasedName(name)]];
        const [current, released] = both.map((taken) => medianOf(taken, 'ns'));
        return [caseName, name, (current / released).toFixed(3), ...both.map(spread)];
      }),
  );
  return {
    title: 'Time per call against the released version; below 1 is faster',
    columns: ['Case', 'Contender', 'current / released', 'current spread', 'released spread'],
    rows,
  };
}

/** A section that times each of `cases` for the row and for the list. */
export function speedSection(cases) {
  return {
    hasCharts: true,
    async measure(options) {
      const data = {};
      for (const { id, shared, contenders } of cases) {
        const entrants = options.released ? withReleased(contenders) : contenders;
        for (const [value, rows] of Object.entries(VALUES)) {
          const specs = entrants.map((contender) => ({ probe: 'calls', rows, ...shared, ...contender }));
          data[`${id}/${value}`] = await interleaveAfresh(`${id}/${value}`, specs, options);
        }
      }
      return data;
    },
    present(data) {
      const parts = cases.map((speedCase) => presentCase(speedCase, data));
      const comparison = releasedTable(data);
      return {
        tables: [...parts.map(({ table }) => table), ...(comparison.rows.length > 0 ? [comparison] : [])],
        targets: parts.flatMap(({ targets }) => targets),
        charts: parts.map(({ chart }) => chart),
      };
    },
  };
}
