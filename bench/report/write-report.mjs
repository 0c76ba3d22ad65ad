import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { SECTIONS } from '../sections/index.mjs';
import { drawCharts } from './chart.mjs';
import { headlines } from './headlines.mjs';
import { ratioTable } from './ratios.mjs';
import { markdownTable, rowsOfMarkdown } from './tables.mjs';
import { writeFormatted } from './write-formatted.mjs';

const PAGE = fileURLToPath(new URL('../../docs/performance.md', import.meta.url));
const README = fileURLToPath(new URL('../../README.md', import.meta.url));

/** The page before a region, the region's text, and the page after it. */
function splitAt(page, name) {
  const [open, close] = [`<!-- bench:${name} -->`, `<!-- /bench:${name} -->`];
  const [start, end] = [page.indexOf(open), page.indexOf(close)];
  if (start < 0 || end < start) throw new Error(`The report's pages lack the markers ${open} and ${close}.`);
  return [page.slice(0, start + open.length), page.slice(start + open.length, end), page.slice(end)];
}

function replaceRegion(page, name, text) {
  const [head, , tail] = splitAt(page, name);
  return `${head}\n\n${text}\n\n${tail}`;
}

/** Sections may come from different runs, so each line lists every setting that occurs, or that `kept` lists. */
function describeMachines(results, kept) {
  const machines = Object.values(results).map(({ machine }) => machine);
  return Object.keys(machines[0])
    .map((part) => {
      const earlier = new RegExp(`^- ${part}: (.*)$`, 'm').exec(kept)?.[1].split('; ') ?? [];
      return `- ${part}: ${[...new Set([...earlier, ...machines.map((machine) => machine[part])])].join('; ')}`;
    })
    .join('\n');
}

async function writeReadme(results, folder) {
  const readme = readFileSync(README, 'utf8');
  const kept = splitAt(readme, 'headlines')[1].trim().split('\n');
  const file = join(folder, 'README.md');
  await writeFormatted(
    file,
    replaceRegion(readme, 'headlines', headlines(results, kept).join('\n')),
    'markdown',
  );
  console.log(`Wrote ${file}`);
}

/** Writes the page, its chart and the README under `root`. A section without results keeps what they have. */
export async function writeReport(results, root) {
  const folder = join(root, 'docs');
  if (Object.keys(results).length === 0) throw new Error('There are no results to report.');
  let page = readFileSync(PAGE, 'utf8');
  const missing = Object.keys(SECTIONS).filter((name) => !results[name]);
  if (missing.length > 0)
    console.warn(`No results for ${missing.join(', ')}: their figures stay as they are.`);
  const charts = [];
  for (const [name, { present }] of Object.entries(SECTIONS)) {
    if (!results[name]) continue;
    const view = present(results[name].data);
    const tables = view.tables.filter(({ rows }) => rows.length > 0);
    page = replaceRegion(page, name, tables.map(markdownTable).join('\n\n'));
    charts.push(...(view.charts ?? []).filter(({ bars }) => bars.length > 0));
  }
  const kept = (name) => (missing.length > 0 ? splitAt(page, name)[1] : '');
  page = replaceRegion(page, 'ratios', markdownTable(ratioTable(results, rowsOfMarkdown(kept('ratios')))));
  page = replaceRegion(page, 'machine', describeMachines(results, kept('machine')));

  // One image holds all charts, so drawing it from some of them would lose the others.
  const lacking = missing.filter((name) => SECTIONS[name].hasCharts);
  const draws = charts.length > 0 && lacking.length === 0;
  if (draws) {
    mkdirSync(join(folder, 'images'), { recursive: true });
    writeFileSync(join(folder, 'images', 'performance.svg'), drawCharts(charts));
  } else if (charts.length > 0) console.warn(`The chart is not redrawn without ${lacking.join(', ')}.`);
  const file = join(folder, 'performance.md');
  await writeFormatted(file, page, 'markdown');
  console.log(`Wrote ${file}${draws ? ' and its chart' : ''}`);
  await writeReadme(results, root);
}
