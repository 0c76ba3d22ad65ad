import type { OrmAdapter } from '../adapter.js';

export const kyselyAdapter: OrmAdapter = {
  name: 'Kysely',
  package: 'kysely',
  versions: ['0.28'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
