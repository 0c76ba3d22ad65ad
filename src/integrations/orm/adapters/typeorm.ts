import type { OrmAdapter } from '../adapter.js';

export const typeormAdapter: OrmAdapter = {
  name: 'TypeORM',
  package: 'typeorm',
  versions: ['0.3', '1'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
