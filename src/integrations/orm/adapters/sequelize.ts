import type { OrmAdapter } from '../adapter.js';

export const sequelizeAdapter: OrmAdapter = {
  name: 'Sequelize',
  package: 'sequelize',
  versions: ['6'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
