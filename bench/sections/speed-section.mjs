import { interleaveAfresh, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';

const VALUES = { row: 1, list: 100 };
const UNITS = { ns: (ns) => ns, µs: (ns) => ns / 1000, 'calls/s': (ns) => 1e9 / ns };

export const releasedName = (name) => name.replace(/^ours/, 'released');

/** Puts the released version beside each of our contenders. It has no strict mode. */
const withReleased = (contenders) =>
  contenders.flatMap((each) =>
    each.name.startsWith('ours') && !each.isStrict
      ? [each, { ...each, name: releasedName(each.name) }]
      : each,
  );

/** Half the range of the middle rounds, as a share of the median. */
function spread(samples) {
  const times = samples.map(({ ns }) => ns).sort((a, b) => a - b);
  const skipped = times.length >> 2;
  return `±${Math.round((50 * (times.at(-1 - skipped) - times[skipped])) / medianOf(samples, 'ns'))}%`;
}

/** The median time of a call in `unit` and its spread, or nothing if the contender did not run. */
export const timeCell = (samples, unit) =>
  samples ? `${figure(UNITS[unit](medianOf(samples, 'ns')))} ${spread(samples)}` : '';

/** A row for each contender that ran, and a column for each case that did. A column has `samples` by name. */
export function contenderTable(title, allColumns) {
  const columns = allColumns.filter(({ samples }) => Object.keys(samples).length > 0);
  const names = new Set(columns.flatMap(({ samples }) => Object.keys(samples)));
  return {
    title,
    columns: ['Contender', ...columns.map(({ heading }) => heading)],
    rows: [...names].map((name) => [
      name,
      ...columns.map(({ samples, cell }) => (samples[name] ? cell(samples[name]) : '')),
    ]),
  };
}

const valuesOf = ({ values = Object.keys(VALUES) }) => values;

const columnsOf = (speedCase, data) =>
  valuesOf(speedCase).map((value) => ({
    heading: `${speedCase.heading}, ${value}, ${speedCase.unit}`,
    samples: data[`${speedCase.id}/${value}`],
    cell: (samples) => timeCell(samples, speedCase.unit),
  }));

const targetsOf = (speedCase, data) =>
  valuesOf(speedCase).flatMap((value) => {
    const median = (name, field = 'ns') => medianOf(data[`${speedCase.id}/${value}`][name], field);
    const subject = `${speedCase.title}, ${value}`;
    return speedCase.targets?.(median).map((target) => ({ ...target, subject })) ?? [];
  });

const chartOf = ({ id, title, unit }, data) => ({
  title,
  note: `${unit}, one row; ${unit === 'calls/s' ? 'longer' : 'shorter'} is better`,
  bars: Object.entries(data[`${id}/row`])
    .map(([name, samples]) => [name, medianOf(samples, 'ns')])
    .sort(([, a], [, b]) => a - b)
    .map(([name, ns]) => [name, UNITS[unit](ns)]),
});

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

/** Times each case for each of its `values`, which are the row and the list unless it names them. */
export async function measureSpeed(cases, options) {
  const data = {};
  for (const speedCase of cases) {
    const { id, shared, contenders, processes = options.processes } = speedCase;
    const entrants = options.released ? withReleased(contenders) : contenders;
    for (const value of valuesOf(speedCase)) {
      const specs = entrants.map((each) => ({ probe: 'calls', rows: VALUES[value], ...shared, ...each }));
      data[`${id}/${value}`] = await interleaveAfresh(`${id}/${value}`, specs, { ...options, processes });
    }
  }
  return data;
}

export function presentSpeed(title, cases, data, moreColumns = []) {
  const columns = [...cases.flatMap((each) => columnsOf(each, data)), ...moreColumns];
  return {
    tables: [contenderTable(title, columns), releasedTable(data)],
    targets: cases.flatMap((each) => targetsOf(each, data)),
    charts: cases.map((each) => chartOf(each, data)),
  };
}
