import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const ROOT = join(__dirname, '../..');

const manual = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));

/** Every page of the docs. */
export const PAGES = ['README.md', 'CONTRIBUTING.md', ...manual.map((name) => `docs/${name}`)].map((name) => {
  const path = join(ROOT, name);
  return { name, path, text: readFileSync(path, 'utf8') };
});

/** Every source file of the library. */
export const SOURCES = readdirSync(join(ROOT, 'src'), { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts'))
  .map((name) => join(ROOT, 'src', name))
  .map((path) => ({ path, text: readFileSync(path, 'utf8') }));
