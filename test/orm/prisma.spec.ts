import { describeOrmContract } from './contract.js';
import { postgresDriver } from './postgres-driver.js';
import { PrismaClient, prismaOptions } from './prisma/client.cjs';

const driver = postgresDriver(
  (url) => new PrismaClient(prismaOptions(url)),
  (prisma) => prisma.$disconnect(),
  (prisma) => ({
    read: async (id, tx = prisma()) => (await tx.row.findUnique({ where: { id } })).value,
    write: (id, value, tx = prisma()) => tx.row.update({ where: { id }, data: { value } }),
    transaction: (work) => prisma().$transaction(work, { maxWait: 20_000, timeout: 20_000 }),
    savepoint: (tx, work) => tx.$transaction(work),
  }),
  'CREATE VIEW rows AS SELECT id, name AS value FROM items',
);

describeOrmContract('Prisma', driver);
