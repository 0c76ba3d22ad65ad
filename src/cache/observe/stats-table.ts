import type { CacheStats } from '../api/stats.js';

const COLUMNS: [heading: string, cell: (row: CacheStats) => string | number][] = [
  ['cache', ({ area, name }) => `${area}/${JSON.stringify(name).slice(1, -1)}`],
  ['hit ratio', ({ hitRate }) => `${(100 * hitRate).toFixed(1)}%`],
  ['hits', (row) => row.hits],
  ['local', (row) => row.localHits],
  ['remote', (row) => row.remoteHits],
  ['misses', (row) => row.misses],
  ['loads', (row) => row.loads],
  ['errors', (row) => row.loadErrors],
  ['refusals', (row) => row.refusals],
  ['avg ms', (row) => row.averageLoadTime.toFixed(1)],
  ['max ms', (row) => row.maxLoadTime.toFixed(1)],
  ['evictions', (row) => row.evictions],
  ['size', (row) => row.size],
];

/** The statistics as a table for the log. */
export function formatStatsTable(rows: readonly CacheStats[]): string {
  const columns = COLUMNS.map(([heading, cell], index) => {
    const cells = [heading, ...rows.map((row) => String(cell(row)))];
    const width = cells.reduce((widest, text) => Math.max(widest, text.length), 0);
    return cells.map((text) => (index === 0 ? text.padEnd(width) : text.padStart(width)));
  });
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    columns.map((cells) => cells[line]).join(' | '),
  ).join('\n');
}
