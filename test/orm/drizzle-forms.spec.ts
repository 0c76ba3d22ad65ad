import { BetterSQLiteSession } from 'drizzle-orm/better-sqlite3/session';
import { drizzle as overPg } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text, withReplicas } from 'drizzle-orm/pg-core';
import { sql } from 'drizzle-orm';
import { BaseSQLiteDatabase, SQLiteSyncDialect } from 'drizzle-orm/sqlite-core';
import Sqlite from 'libsql';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { overPostgresJs } from './drizzle-postgres-js.js';
import { type Access, useProbes } from './probe.js';

const { start, url, closeLater } = useProbes();

const rows = pgTable('rows', { id: integer().primaryKey(), value: text().notNull() });

const access: Access<any> = {
  read: async (db) => (await db.select().from(rows))[0].value,
  write: (db) => db.update(rows).set({ value: 'new' }),
};
const begin = (db) => (work) => db.transaction(work);

describe.each<[string, (url: string) => any]>([
  ['node-postgres', overPg],
  ['postgres.js', overPostgresJs],
])('Drizzle over %s', (_, drizzle) => {
  function connect() {
    const db = drizzle(url());
    closeLater(() => db.$client.end());
    return db;
  }

  it('follows the transactions of a database with replicas', async () => {
    const db = withReplicas(connect(), [connect()]);
    const { expectFollowed } = await start(db);
    await expectFollowed(begin(db), access);
  });

  it('follows a savepoint in a savepoint', async () => {
    const db = connect();
    const { expectSavepoints } = await start(db);
    await expectSavepoints((work) => db.transaction((tx) => tx.transaction(work)), begin, access);
  });

  it("keeps a transaction's settings, and the error of tx.rollback()", async () => {
    const db = connect();
    await start(db);
    const level = (tx) => tx.select({ level: sql`current_setting('transaction_isolation')` }).from(rows);
    expect(await db.transaction(level, { isolationLevel: 'serializable' })).toEqual([
      { level: 'serializable' },
    ]);
    await expect(db.transaction(async (tx) => tx.rollback())).rejects.toThrow('Rollback');
  });
});

describe('Drizzle over a synchronous SQLite', () => {
  async function startSqlite() {
    // libsql has the interface of better-sqlite3.
    const client = new Sqlite(':memory:');
    closeLater(() => client.close());
    client.exec(`create table rows (value text); insert into rows values ('old')`);
    const dialect = new SQLiteSyncDialect();
    const session = new BetterSQLiteSession(client as any, dialect, undefined);
    const db = new BaseSQLiteDatabase('sync', dialect, session as any, undefined);

    class Rows {
      @Cached({ name: 'sqlite', key: '#id', cacheType: 'LOCAL' })
      find(id: number): string {
        return db.get<{ value: string }>(sql`select value from rows where rowid = ${id}`).value;
      }

      @CacheInvalidate({ name: 'sqlite', key: '#id' })
      save(id: number, value: string): void {
        db.run(sql`update rows set value = ${value} where rowid = ${id}`);
      }
    }
    return { db, service: (await start(db, [Rows])).get(Rows) };
  }

  it('returns at once, and the next line reads the new row', async () => {
    const { db, service } = await startSqlite();
    expect(service.find(1)).toBe('old');
    expect(db.transaction(() => (service.save(1, 'new'), 'result'))).toBe('result');
    expect(service.find(1)).toBe('new');
  });

  it('throws at once, and keeps no row that it read', async () => {
    const { db, service } = await startSqlite();
    const work = (tx) => {
      tx.run(sql`update rows set value = 'new'`);
      expect(service.find(1)).toBe('new');
      tx.rollback();
    };
    expect(() => db.transaction(work)).toThrow('Rollback');
    expect(service.find(1)).toBe('old');
  });
});
