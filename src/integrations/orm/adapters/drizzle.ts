import type { OrmAdapter } from '../adapter.js';

export const drizzleAdapter: OrmAdapter = {
  name: 'Drizzle',
  package: 'drizzle-orm',
  versions: ['0.45'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
