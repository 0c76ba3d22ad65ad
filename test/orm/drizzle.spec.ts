import { eq } from 'drizzle-orm';
import { drizzle as overPg } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { describeOrmContract } from './contract.js';
import { overPostgresJs } from './drizzle-postgres-js.js';
import { postgresDriver } from './postgres-driver.js';

const items = pgTable('items', { id: integer().primaryKey(), name: text().notNull() });

const driverOf = (drizzle: (url: string) => any) =>
  postgresDriver(
    drizzle,
    (db) => db.$client.end(),
    (db) => ({
      read: async (id, tx = db()) => (await tx.select().from(items).where(eq(items.id, id)))[0].name,
      write: (id, name, tx = db()) => tx.update(items).set({ name }).where(eq(items.id, id)),
      transaction: (work) => db().transaction(work),
      savepoint: (tx, work) => tx.transaction(work),
    }),
  );

describeOrmContract('Drizzle over node-postgres', driverOf(overPg));
describeOrmContract('Drizzle over postgres.js', driverOf(overPostgresJs));
