import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { SECTIONS } from '../sections/index.mjs';
import { drawCharts } from './chart.mjs';
import { markdownTable, targetTable } from './tables.mjs';
import { writeFormatted } from './write-formatted.mjs';

const PAGE = fileURLToPath(new URL('../../docs/performance.md', import.meta.url));
const IMAGES = new URL('../../docs/images/', import.meta.url);

function replaceRegion(page, name, text) {
  const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
  const [start, end] = [page.indexOf(open), page.indexOf(close)];
  if (start < 0 || end < start) throw new Error(`${PAGE} lacks the markers ${open} and ${close}.`);
  return `${page.slice(0, start)}${open}\n\n${text}\n\n${page.slice(end)}`;
}

/** Sections may come from different runs, so each line lists every setting that occurs. */
function describeMachines(results) {
  const machines = Object.values(results).map(({ machine }) => machine);
  return Object.keys(machines[0])
    .map((part) => `- ${part}: ${[...new Set(machines.map((machine) => machine[part]))].join('; ')}`)
    .join('\n');
}

const titled = (table) => `**${table.title}**\n\n${markdownTable(table)}`;

/** Fills the marked regions of the page and draws its chart, from these results alone. */
export async function writeReport(results) {
  if (Object.keys(results).length === 0) throw new Error('There are no saved results. Measure first.');
  let page = readFileSync(PAGE, 'utf8');
  const targets = [];
  const charts = [];
  for (const [name, { present }] of Object.entries(SECTIONS)) {
    if (!results[name]) console.warn(`No results for ${name}: its tables are left empty.`);
    const view = results[name] ? present(results[name].data) : { tables: [] };
    const tables = view.tables.filter(({ rows }) => rows.length > 0);
    page = replaceRegion(page, name, tables.map(titled).join('\n\n'));
    targets.push(...(view.targets ?? []));
    charts.push(...(view.charts ?? []).filter(({ bars }) => bars.length > 0));
  }
  const image = charts.length > 0 ? '![Bar charts of the tables on this page](images/performance.svg)' : '';
  page = replaceRegion(page, 'chart', image);
  page = replaceRegion(page, 'targets', markdownTable(targetTable(targets)));
  page = replaceRegion(page, 'machine', describeMachines(results));
  await writeFormatted(PAGE, page, 'markdown');
  if (image) {
    mkdirSync(IMAGES, { recursive: true });
    writeFileSync(new URL('performance.svg', IMAGES), drawCharts(charts));
  }
  console.log(`Wrote ${PAGE}${image && ' and its chart'}`);
}
