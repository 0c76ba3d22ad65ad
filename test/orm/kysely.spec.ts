import { Kysely, PostgresDialect } from 'kysely';
import { Pool } from 'pg';
import { describeOrmContract } from './contract.js';
import { postgresDriver } from './postgres-driver.js';

const driver = postgresDriver(
  (url) => new Kysely<any>({ dialect: new PostgresDialect({ pool: new Pool({ connectionString: url }) }) }),
  (db) => db.destroy(),
  (db) => ({
    read: async (id, tx = db()) =>
      (await tx.selectFrom('items').select('name').where('id', '=', id).executeTakeFirst()).name,
    write: (id, name, tx = db()) => tx.updateTable('items').set({ name }).where('id', '=', id).execute(),
    transaction: (work) => db().transaction().execute(work),
    async begin() {
      const tx = await db().startTransaction().execute();
      return { tx, commit: () => tx.commit().execute(), rollback: () => tx.rollback().execute() };
    },
  }),
);

describeOrmContract('Kysely', driver);
