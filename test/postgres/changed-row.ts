import { eventually } from '../support/wait.js';
import { RENAME } from './blog-app.js';

/** The app, and then another client, rename author 1. Each shows, and author 2 stays cached. */
export async function expectOnlyChangedRowToReload(blog, { name, pool, loads, logs }) {
  await Promise.all([name(1), name(2)]);
  await pool.query(RENAME, [1, 'new']);
  expect([await name(1), await name(2)]).toEqual(['new', 'old']);
  await blog.foreign(RENAME, [1, 'newer']);
  await eventually(async () => expect(await name(1)).toBe('newer'));
  await name(2);

  expect(loads.filter((id) => id === 2)).toHaveLength(1);
  expect([...logs.warn, ...logs.error]).toEqual([]);
}
