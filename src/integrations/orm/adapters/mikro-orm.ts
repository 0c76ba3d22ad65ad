import type { OrmAdapter } from '../adapter.js';

export const mikroOrmAdapter: OrmAdapter = {
  name: 'MikroORM',
  package: '@mikro-orm/core',
  versions: ['6'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
