import type { OrmAdapter } from './adapter.js';
import { drizzleAdapter } from './adapters/drizzle.js';
import { kyselyAdapter } from './adapters/kysely.js';
import { mikroOrmAdapter } from './adapters/mikro-orm.js';
import { mongooseAdapter } from './adapters/mongoose.js';
import { prismaAdapter } from './adapters/prisma.js';
import { sequelizeAdapter } from './adapters/sequelize.js';
import { typeormAdapter } from './adapters/typeorm.js';

export const ADAPTERS: readonly OrmAdapter[] = [
  typeormAdapter,
  prismaAdapter,
  mongooseAdapter,
  mikroOrmAdapter,
  sequelizeAdapter,
  drizzleAdapter,
  kyselyAdapter,
];
