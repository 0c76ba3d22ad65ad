import { CamelCasePlugin, Kysely, PostgresDialect, sql } from 'kysely';
import { Pool } from 'pg';
import { type Access, type Form, useProbes } from './probe.js';

const { start, url, closeLater } = useProbes();

type Db = Kysely<any>;

const access: Access<Db> = {
  read: async (db) => (await db.selectFrom('rows').select('value').executeTakeFirst()).value,
  write: (db) => db.updateTable('rows').set({ value: 'new' }).execute(),
};

function connect(Type = Kysely<any>, max = 10) {
  const db = new Type({ dialect: new PostgresDialect({ pool: new Pool({ connectionString: url(), max }) }) });
  closeLater(() => db.destroy());
  return db;
}

/** Runs the work on, and ends, the transaction that `derive` makes of the one that was begun. */
const controlled =
  (db: Db, derive = async (trx) => trx): Form<Db> =>
  async (work) => {
    const trx = await derive(await db.startTransaction().setIsolationLevel('repeatable read').execute());
    try {
      const result = await work(trx);
      await trx.commit().execute();
      return result;
    } catch (error) {
      await trx.rollback().execute();
      throw error;
    }
  };

describe('Kysely', () => {
  it('keeps the isolation level and the access mode', async () => {
    const db = connect();
    const { expectFollowed } = await start(db);
    const builder = db.transaction().setIsolationLevel('serializable');
    const settings = sql`select current_setting('transaction_isolation') a, current_setting('transaction_read_only') b`;
    const { rows } = await builder.setAccessMode('read only').execute((trx) => settings.execute(trx));
    expect(rows).toEqual([{ a: 'serializable', b: 'on' }]);
    await expectFollowed((work) => builder.setAccessMode('read write').execute(work), access);
  });

  it.each<[string, (db: Db) => Db]>([
    ['withSchema', (db) => db.withSchema('public')],
    ['withPlugin', (db) => db.withPlugin(new CamelCasePlugin())],
    ['withoutPlugins', (db) => db.withoutPlugins()],
  ])('follows an instance that %s made before the app started', async (_, derive) => {
    const db = connect(class Database extends Kysely<any> {});
    const derived = derive(db);
    const { expectFollowed } = await start(db);
    await expectFollowed((work) => derived.transaction().execute(work), access);
  });

  it('follows a transaction on a single connection', async () => {
    const db = connect();
    const { expectFollowed } = await start(db);
    await expectFollowed((work) => db.connection().execute((one) => one.transaction().execute(work)), access);
  });

  it('leaves alone an instance that no app has', async () => {
    const other = connect();
    const { probe } = await start(connect());
    const failed = other.transaction().execute(async () => {
      await probe.find(1, () => 'kept');
      throw new Error('roll back');
    });
    await expect(failed).rejects.toThrow('roll back');
    expect(await probe.find(1, () => 'loaded again')).toBe('kept');
  });

  it.each<[string, (trx) => Promise<Db>]>([
    ['itself', async (trx) => trx],
    ['a copy without plugins', async (trx) => trx.withSchema('public').withoutPlugins()],
    ['a savepoint', (trx) => trx.savepoint('a').execute()],
    [
      'a released savepoint',
      async (trx) => (await trx.savepoint('a').execute()).releaseSavepoint('a').execute(),
    ],
  ])('follows a controlled transaction through %s', async (_, derive) => {
    const db = connect();
    const { expectFollowed } = await start(db);
    await expectFollowed(controlled(db, derive), access);
  });

  it('keeps no row that was read before a rollback to a savepoint', async () => {
    const db = connect();
    const { probe, seenByOthers } = await start(db);
    const trx = await (await db.startTransaction().execute()).savepoint('a').execute();
    await access.write(trx);
    expect(await probe.find(1, () => access.read(trx))).toBe('new');
    await (await trx.rollbackToSavepoint('a').execute()).commit().execute();
    expect(await seenByOthers()).toBe('old');
  });

  it("caches what is read on a controlled transaction's connection after its end", async () => {
    const db = connect(Kysely, 1);
    const { probe } = await start(db);
    await (await db.startTransaction().execute()).commit().execute();
    await probe.find(1, () => access.read(db));
    expect(await probe.find(1, () => 'loaded again')).toBe('old');
  });
});
