import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { LIBRARIES } from '../contenders/index.mjs';
import { RATIO_CASES, RATIO_SECTIONS } from '../report/ratios.mjs';

const OUTPUT = fileURLToPath(new URL('../results/', import.meta.url));
const ROOT = fileURLToPath(new URL('../../', import.meta.url));

export const USAGE = `npm run bench -- [section ...] [trace[:size,...] ...] [flags]

Sections (all by default; hit-rate needs a trace):
  hit, redis, strict, tracking, postgres, hit-rate, memory, growth, http, faults, node-24

A trace file holds one big-endian 32-bit key per access, and is unpacked with xz if its name ends in .xz.
A missed target leaves the exit code at 0, and a failed check makes it 1.

  --rounds <n>       Rounds per contender (5); growth and http take at most 5
  --processes <n>    Repeat the rounds of tracking, and of the timed ratios but the route's, in this many
                     fresh processes (3)
  --sizes <n,...>    Cache sizes for traces that name none (1000,10000)
  --report           Then rewrite docs/performance.md, its chart and the README's figures. A section that
                     did not run takes its saved results, or keeps its figures. A partial run writes to
                     bench/results/ instead
  --saved            With --report, measure nothing
  --results <file>   Where results are saved and read (bench/results/results.json)

These make a partial run, which is saved only if --results is given:
  --ratios           Only what the table of ratios needs; name sections to narrow it further
  --node <major>     Run the contenders on this version of Node, from conda-forge
  --quick            One short round at small sizes, to check that everything runs
  --only <name,...>  Only these contenders: a library, or a name as printed, such as ours:both
  --released         Add the released version to hit, redis and tracking, and print current / released
  --case <text,...>  Only the cases whose name contains one of these, such as copy/row
  --cpu-prof         Write a CPU profile of each process to bench/results/profiles/`;

const FLAGS = {
  rounds: { type: 'string' },
  processes: { type: 'string' },
  sizes: { type: 'string', default: '1000,10000' },
  report: { type: 'boolean' },
  saved: { type: 'boolean' },
  results: { type: 'string' },
  ratios: { type: 'boolean' },
  node: { type: 'string' },
  quick: { type: 'boolean' },
  released: { type: 'boolean' },
  only: { type: 'string' },
  case: { type: 'string' },
  'cpu-prof': { type: 'boolean' },
  help: { type: 'boolean' },
};

/** npm runs scripts in the package's root, and says here where the user was. */
const userPath = (path) => resolve(process.env.INIT_CWD ?? '.', path);

function count(text, what) {
  if (!/^[1-9]\d*$/.test(text)) throw new Error(`${what} must be a whole number above 0, not "${text}".`);
  return Number(text);
}

function parseTrace(argument, defaultSizes) {
  const [, path, sizes = defaultSizes] = /^(.*?)(?::([\d,]+))?$/.exec(argument);
  const file = userPath(path);
  if (!existsSync(file)) throw new Error(`"${argument}" is neither a section nor a file.\n\n${USAGE}`);
  return { file, sizes: sizes.split(',').map((size) => count(size, 'A cache size')) };
}

function contenderFilter(list) {
  const names = list?.split(',');
  const unknown = names?.find((name) => !LIBRARIES.includes(name.split(':')[0]));
  if (unknown !== undefined) throw new Error(`No contender "${unknown}". Use ${LIBRARIES.join(', ')}.`);
  return (name) => !names || names.includes(name) || names.includes(name.split(':')[0]);
}

export function parseOptions(args, allSections) {
  const { values, positionals } = parseArgs({ args, options: FLAGS, allowPositionals: true });
  const named = positionals.filter((word) => allSections.includes(word));
  const traces = positionals
    .filter((word) => !allSections.includes(word))
    .map((word) => parseTrace(word, values.sizes));
  if (named.includes('hit-rate') && traces.length === 0) throw new Error('hit-rate needs a trace file.');

  const byDefault = values.ratios
    ? RATIO_SECTIONS
    : allSections.filter((name) => name !== 'hit-rate' || traces.length > 0);
  if (values.saved && (!values.report || positionals.length > 0))
    throw new Error('--saved goes with --report, and takes no sections or traces.');
  const released = values.released || /(^|,)released\b/.test(values.only ?? '');
  const isPartial =
    released || ['ratios', 'node', 'quick', 'only', 'case', 'cpu-prof'].some((flag) => values[flag]);
  const isListed = contenderFilter(values.only);
  return {
    help: values.help,
    reportFolder: values.report && (isPartial ? OUTPUT : ROOT),
    quick: values.quick,
    sections: named.length > 0 || values.saved ? named : byDefault,
    traces,
    released,
    rounds: count(values.rounds ?? (values.quick ? '1' : '5'), '--rounds'),
    processes: count(values.processes ?? (values.quick ? '1' : '3'), '--processes'),
    sampleMs: values.quick ? 40 : 200,
    node: values.node && count(values.node, '--node'),
    onlyRatios: values.ratios,
    wantsContender: (name, caseName) =>
      isListed(name) && (!values.ratios || RATIO_CASES[caseName]?.includes(name)),
    wantsCase: (name) => values.case?.split(',').some((text) => name.includes(text)) ?? true,
    profiles: values['cpu-prof'] ? resolve(OUTPUT, 'profiles') : undefined,
    results: values.results ? userPath(values.results) : resolve(OUTPUT, 'results.json'),
    saves: Boolean(values.results) || !isPartial,
  };
}
