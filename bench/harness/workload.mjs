export const EXPIRE_MS = 3_600_000;

/** About 350 bytes as JSON, with one nested object and one array. */
const row = (id) => ({
  id,
  name: `Customer number ${id}`,
  email: `customer.${id}@example.com`,
  active: id % 7 !== 0,
  balance: 1024.5 + (id % 100),
  createdAt: `2024-03-${10 + (id % 18)}T09:30:00.000Z`,
  note: `Prefers delivery in the morning, to the side door of building ${id % 90}.`,
  address: {
    street: `${id % 900} Harbour Road`,
    city: 'Wellington',
    zip: `${6000 + (id % 999)}`,
    country: 'NZ',
  },
  roles: ['customer', 'newsletter', 'beta'],
});

/**
 * One row, or a list of `rows`. It is parsed, as a database driver's result is, so its strings are flat.
 * With no rows it is a small integer, which takes no memory of its own.
 */
export function valueOf(id, rows) {
  if (rows === 0) return id + 1;
  const value = rows === 1 ? row(id) : Array.from({ length: rows }, (_, index) => row(id * rows + index));
  return JSON.parse(JSON.stringify(value));
}

/** Every contender gets the same strings, since most peers take nothing else. */
export const keyOf = (id) => `u${id}`;
export const idOf = (key) => (typeof key === 'number' ? key : Number(key.slice(1)));
