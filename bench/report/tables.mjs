/** Three significant digits, or nothing for what was not measured. */
export const figure = (number) =>
  Number.isFinite(number) ? number.toLocaleString('en-US', { maximumSignificantDigits: 3 }) : '';

/** The cells that state a target, and whether `ratio` meets it. */
export const verdictOf = ({ ratio, atMost, atLeast, stretch }) => [
  `${atMost === undefined ? `≥ ${atLeast}` : `≤ ${atMost}`}${stretch ? ' (stretch)' : ''}`,
  (atMost === undefined ? ratio >= atLeast : ratio <= atMost) ? 'met' : 'missed',
];

/** The sections' own targets, which only the terminal shows. Leaves out those for which a contender did not run. */
export function targetTable(targets) {
  const rows = targets
    .filter(({ ratio }) => Number.isFinite(ratio))
    .map((target) => [target.subject, target.measure, target.ratio.toFixed(3), ...verdictOf(target)]);
  return { title: 'Other targets', columns: ['Case', 'Measure', 'Ratio', 'Target', 'Result'], rows };
}

/** Aligned, so that it reads as well in a terminal. Columns of numbers go to the right. */
export function markdownTable({ columns, rows }) {
  const layout = columns.map((heading, index) => ({
    width: Math.max(3, heading.length, ...rows.map((row) => row[index].length)),
    isNumeric: rows.every((row) => /^[-±\d.,% ]*$/.test(row[index])),
  }));
  const pad = (cell, { width, isNumeric }) => (isNumeric ? cell.padStart(width) : cell.padEnd(width));
  const rule = layout.map(({ width, isNumeric }) => '-'.repeat(width - 1) + (isNumeric ? ':' : '-'));
  return [columns, rule, ...rows]
    .map((cells) => `| ${cells.map((cell, index) => pad(cell, layout[index])).join(' | ')} |`)
    .join('\n');
}

/** The rows of what `markdownTable` gave, without its heading. */
export const rowsOfMarkdown = (text) =>
  text
    .split('\n')
    .filter((line) => line.startsWith('|'))
    .slice(2)
    .map((line) =>
      line
        .split('|')
        .slice(1, -1)
        .map((cell) => cell.trim()),
    );

export function printTables(tables) {
  for (const table of tables) {
    if (table.rows.length > 0) console.log(`\n${table.title}\n\n${markdownTable(table)}`);
  }
}
