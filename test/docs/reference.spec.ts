import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFields } from '../../src/cache/config/cache-settings';
import { managerFields } from '../../src/cache/config/manager-config';
import { ALL_NAMES } from '../../src/module/env/variables';
import { PAGES, ROOT } from './pages';

const page = (wanted) => PAGES.find(({ name }) => name === wanted).text;

it('lists every option, variable and error code in the reference', () => {
  const codes = readFileSync(join(ROOT, 'src/cache/errors.ts'), 'utf8').match(/CACHE_[A-Z_]+/g);
  const variables = ALL_NAMES.map((name) => `CACHE_${name}`);
  const names = [...Object.keys(cacheFields()), ...Object.keys(managerFields), ...variables, ...codes];

  expect(names.filter((name) => !page('docs/reference.md').includes(`\`${name}\``))).toEqual([]);
});

it('links every page from the README', () => {
  expect(
    PAGES.filter(({ name }) => name !== 'README.md' && !page('README.md').includes(`(${name})`)),
  ).toEqual([]);
});
