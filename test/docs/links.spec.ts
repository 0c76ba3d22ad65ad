import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { PAGES, ROOT, SOURCES } from './pages';

const withoutCode = (text) => text.replace(/^ *```.*?^ *```/gms, '');

/** The anchors that GitHub gives a page's headings. A repeated heading gets a number. */
function anchorsOf(text) {
  const counts = new Map();
  return [...withoutCode(text).matchAll(/^#+ (.*)/gm)].map(([, heading]) => {
    const anchor = heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-');
    const count = counts.get(anchor) ?? 0;
    counts.set(anchor, count + 1);
    return count === 0 ? anchor : `${anchor}-${count}`;
  });
}

/** The links of a page, which are relative to it. */
function linksOfPage(path, text) {
  return [...withoutCode(text).matchAll(/\]\((?!https?:)([^)#\s]*)(?:#([^)\s]*))?\)/g)].map(
    ([, file, anchor]) => ({ from: path, file: file ? join(dirname(path), file) : path, anchor }),
  );
}

/** The pages that a source file names in a message or a comment, alone or at the end of a URL. */
function linksOfSource(path, text) {
  return [...text.matchAll(/\b(docs\/[\w/-]+\.md|README\.md|CONTRIBUTING\.md)(?:#([\w-]+))?/g)].map(
    ([, file, anchor]) => ({ from: path, file: join(ROOT, file), anchor }),
  );
}

function broken(links) {
  return links
    .filter(
      ({ file, anchor }) =>
        !existsSync(file) || (anchor && !anchorsOf(readFileSync(file, 'utf8')).includes(anchor)),
    )
    .map(({ from, file, anchor }) => `${relative(ROOT, from)}: ${relative(ROOT, file)}#${anchor ?? ''}`);
}

it('links only to files and headings that exist, in every Markdown file', () => {
  const others = ['.', 'sample-app', 'bench'].flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => name.endsWith('.md'))
      .map((name) => join(ROOT, folder, name)),
  );
  const paths = new Set([...PAGES.map(({ path }) => path), ...others]);
  const links = [...paths].flatMap((path) => linksOfPage(path, readFileSync(path, 'utf8')));

  expect(links.filter(({ anchor }) => anchor).length).toBeGreaterThan(50);
  expect(broken(links)).toEqual([]);
});

it('names only pages and headings that exist, in the messages and comments of src', () => {
  expect(broken(SOURCES.flatMap(({ path, text }) => linksOfSource(path, text)))).toEqual([]);
});

it('reports a missing page and a missing heading', () => {
  const page = linksOfPage(join(ROOT, 'docs/tags.md'), '[a](gone.md) [b](#gone) [c](keys.md#expressions)');
  const source = linksOfSource(join(ROOT, 'src/a.ts'), 'See docs/keys.md#gone, or docs/keys.md#expressions.');

  expect(broken([...page, ...source])).toEqual([
    'docs/tags.md: docs/gone.md#',
    'docs/tags.md: docs/tags.md#gone',
    'src/a.ts: docs/keys.md#gone',
  ]);
});
