import { PAGES, SOURCES } from './pages';

const { text } = PAGES.find(({ name }) => name === 'docs/troubleshooting.md');

/** The code spans of each first cell that has nothing else. They quote a message. */
function quotedMessages() {
  const span = /`` ?(.+?) ?``(?!`)|`([^`]+)`/g;
  return [...text.matchAll(/^\| (.+?) +\|/gm)]
    .filter(([, cell]) => /^[, ]*$/.test(cell.replace(span, '')))
    .flatMap(([, cell]) => [...cell.matchAll(span)].map(([, double, single]) => double ?? single));
}

it('quotes only messages that the library has', () => {
  const source = SOURCES.map((file) => file.text.replaceAll('\\`', '`')).join('\n');
  const quotes = quotedMessages();

  expect(quotes.length).toBeGreaterThan(50);
  expect(quotes.filter((quote) => !source.includes(quote))).toEqual([]);
});
