import type { OrmAdapter } from '../adapter.js';

export const mongooseAdapter: OrmAdapter = {
  name: 'Mongoose',
  package: 'mongoose',
  versions: ['9'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
