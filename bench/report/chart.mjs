import { figure } from './tables.mjs';

const MARGIN = 20;
const PANEL = 430;
const LABEL = 150;
const LONGEST_BAR = 200;
const LINE = 20;
const HEADING = 44;
const GAP = 22;

// It brings its own background, so it stays readable where the page's theme is not the system's.
const STYLE = `
  svg { --page: #fff; --text: #1f2328; --muted: #59636e; --ours: #0969da; --peer: #8c959f }
  @media (prefers-color-scheme: dark) {
    svg { --page: #0d1117; --text: #e6edf3; --muted: #9da7b3; --ours: #4493f8; --peer: #6e7681 }
  }
  text { font: 12px system-ui, sans-serif; fill: var(--text) }
  .page { fill: var(--page) }
  .title { font-size: 14px; font-weight: 600 }
  .note { fill: var(--muted) }
  .ours text { font-weight: 600 }
  .ours rect { fill: var(--ours) }
  .peer rect { fill: var(--peer) }
  .bare rect { fill: none; stroke: var(--peer) }
`;

const text = (x, y, content, attributes = '') =>
  `<text x="${x}" y="${y}"${attributes}>${content.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</text>`;

function drawPanel({ title, note, bars }, left, top) {
  const largest = Math.max(...bars.map(([, amount]) => amount));
  const lines = bars.map(([name, amount], index) => {
    const y = top + HEADING + index * LINE;
    const x = left + LABEL;
    const width = amount > 0 ? Math.max(1, Math.round((amount / largest) * LONGEST_BAR)) : 0;
    return [
      `<g class="${/^(ours|bare)\b/.exec(name)?.[0] ?? 'peer'}">`,
      text(x - 8, y + 11, name, ' text-anchor="end"'),
      `<rect x="${x}" y="${y}" width="${width}" height="14" rx="1"/>`,
      text(x + width + 6, y + 11, figure(amount)),
      '</g>',
    ].join('');
  });
  return [
    text(left, top + 14, title, ' class="title"'),
    text(left, top + 32, note, ' class="note"'),
    ...lines,
  ];
}

/** Panels of horizontal bars on linear scales from zero, each put into the shorter of two columns. */
export function drawCharts(charts) {
  const bottoms = [MARGIN, MARGIN];
  const shapes = charts.flatMap((chart) => {
    const column = bottoms[1] < bottoms[0] ? 1 : 0;
    const top = bottoms[column];
    bottoms[column] += HEADING + chart.bars.length * LINE + GAP;
    return drawPanel(chart, MARGIN + column * PANEL, top);
  });
  const [width, height] = [2 * (MARGIN + PANEL), Math.max(...bottoms) + MARGIN];
  const legend = 'Blue: nestjs-method-cache. Grey: peers. Outlined: baselines with no cache library at work.';
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img">`,
    '<title>nestjs-method-cache against other Node caches</title>',
    `<style>${STYLE}</style>`,
    `<rect class="page" width="${width}" height="${height}" rx="8"/>`,
    ...shapes,
    text(MARGIN, height - MARGIN + 4, legend, ' class="note"'),
    '</svg>\n',
  ].join('\n');
}
