import { loadLibraryCopy } from '../history/library-copy.js';
import { released } from '../support/released.js';

it('a copy of the released build has its exports, and shares no class with it', () => {
  const copy = loadLibraryCopy({ released: true });

  expect(Object.keys(copy)).toEqual(Object.keys(released));
  expect(copy.CacheManager).not.toBe(released.CacheManager);
  expect(String(copy.CacheManager)).toBe(String(released.CacheManager));
});
