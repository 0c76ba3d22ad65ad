import { interleave, interleaveAfresh, medianOf } from '../harness/rounds.mjs';
import { RATIO_CASES } from '../report/ratios.mjs';
import { figure } from '../report/tables.mjs';

/** A cost per item that grew with the size would give 10. The processor's caches alone give more than 1. */
const FLAT = 2;
const STEPS = ['× 1', '× 10', '× 100', '× 1,000'];

const inProcess = { tier: 'local', redisUrl: undefined };
const remote = { tier: 'remote' };

/** Entries hold a small integer. Boot covers defining providers and starting the app, with the code already loaded. */
const AXES = [
  {
    id: 'entries',
    title: 'Entries',
    sizes: [1000, 10_000, 100_000, 1_000_000],
    isPerCall: true,
    spec: (size) => ({ ...inProcess, rows: 0, keys: size, limit: size }),
    lines: {
      hit: { ours: {}, 'lru-cache:get': {} },
      'miss with eviction': { ours: { misses: true }, 'lru-cache:get': { misses: true } },
    },
  },
  {
    id: 'batch',
    title: 'Keys per batch',
    sizes: [10, 100, 1000, 10_000],
    spec: (size) => ({ batch: size, rows: 1, copies: true, keys: 10_000 / size }),
    lines: {
      'local hit': { ours: { ...inProcess, limit: 10_000 } },
      'Redis hit': { ours: remote },
      'Redis miss and fill': { ours: { ...remote, misses: true } },
    },
  },
  {
    id: 'value',
    title: 'Rows per value',
    sizes: [1, 10, 100, 1000],
    spec: (size) => ({ rows: size, copies: true, keys: 16 }),
    lines: {
      'local hit': { ours: inProcess },
      'local miss with eviction': { ours: { ...inProcess, misses: true, limit: 100 } },
      'Redis hit': { ours: remote },
      'Redis miss and fill': { ours: { ...remote, misses: true } },
    },
  },
  {
    id: 'boot',
    title: 'Methods',
    sizes: [100, 1000, 10_000],
    spec: (size) => ({ probe: 'boot', methods: size }),
    lines: { boot: { ours: {}, 'bare:undecorated': {} } },
  },
];

export async function measure(options) {
  const data = {};
  // There are many points, and a step of ten shows in short samples.
  const brief = { ...options, sampleMs: options.sampleMs / 2, rounds: Math.min(options.rounds, 5) };
  for (const { id, sizes, spec, lines } of AXES) {
    for (const [line, contenders] of Object.entries(lines)) {
      const specs = Object.entries(contenders).flatMap(([name, own]) =>
        sizes
          .slice(0, options.quick ? 2 : undefined)
          .map((size) => ({ probe: 'calls', name: `${name}:${size}`, ...spec(size), ...own })),
      );
      const caseName = `${id}/${line}`;
      const isInRatio = ({ name }) => RATIO_CASES[caseName]?.includes(name);
      const others = specs.filter((each) => !isInRatio(each));
      data[caseName] = {
        ...(await interleaveAfresh(caseName, specs.filter(isInRatio), options)),
        ...(await interleave(caseName, others, brief)),
      };
    }
  }
  return data;
}

function presentAxis({ id, title, sizes, isPerCall, lines }, data) {
  const series = Object.entries(lines)
    .flatMap(([line, contenders]) =>
      Object.keys(contenders).map((name) => {
        const cost = (size) =>
          medianOf(data[`${id}/${line}`][`${name}:${size}`], 'ns') / (isPerCall ? 1 : size);
        const costs = sizes.map(cost);
        const steps = costs.map((each, index) => each / costs[index - 1]).filter(Number.isFinite);
        return { line, name, costs, steepest: Math.max(...steps) };
      }),
    )
    .filter(({ costs }) => costs.some(Number.isFinite));
  return {
    rows: series.map(({ line, name, costs }) => [
      `${title}: ${line}${name === 'ours' ? '' : `, ${name}`}`,
      figure(sizes[0]),
      ...STEPS.map((_, index) => figure(costs[index])),
    ]),
    targets: series
      .filter(({ name }) => name === 'ours')
      .map(({ line, steepest }) => ({
        subject: `${title}: ${line}`,
        measure: 'cost per item at 10 times the size',
        ratio: steepest,
        atMost: FLAT,
      })),
  };
}

export function present(data) {
  const parts = AXES.map((axis) => presentAxis(axis, data));
  const table = {
    title: 'Growth, ns per item',
    columns: ['Case', 'Smallest size', ...STEPS],
    rows: parts.flatMap(({ rows }) => rows),
  };
  return { tables: [table], targets: parts.flatMap(({ targets }) => targets) };
}
