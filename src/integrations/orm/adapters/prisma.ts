import type { OrmAdapter } from '../adapter.js';

export const prismaAdapter: OrmAdapter = {
  name: 'Prisma',
  package: '@prisma/client',
  versions: ['7'],
  clientOf: () => undefined,
  adapt: () => undefined,
};
