import { Injectable } from '@nestjs/common';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { Pool } from 'pg';
import { createApp } from '../support/app.js';
import { startPostgres } from '../support/postgres.js';
import { outside } from './contract.js';

/** Its callers bring the query, so that one service fits every form of every ORM. */
@Injectable()
class Probe {
  @Cached({ name: 'row', key: '#id' })
  async find(id: number, read: () => PromiseLike<string> | string) {
    return read();
  }

  @CacheInvalidate({ name: 'row', key: '#id' })
  async write(id: number, change: () => unknown) {
    await change();
  }
}

/** How to read row 1, and to set it to 'new', in a transaction. */
export interface Access<Tx> {
  read(tx: Tx): PromiseLike<string>;
  write(tx: Tx): unknown;
}

/** Runs `work` in a transaction, which commits unless `work` rejects. */
export type Form<Tx> = (work: (tx: Tx) => Promise<unknown>) => PromiseLike<unknown>;

/** Gives each test of the file a table `rows`, whose row 1 is 'old'. It is for what the contract has no word for. */
export function useProbes() {
  let server: Awaited<ReturnType<typeof startPostgres>>;
  let pool: Pool;
  const closers: (() => unknown)[] = [];

  beforeAll(async () => {
    server = await startPostgres();
    pool = new Pool({ connectionString: server.url });
    await pool.query('create table rows (id integer primary key, value text not null)');
  }, 120_000);
  beforeEach(() => pool.query(`delete from rows; insert into rows values (1, 'old')`));
  afterEach(() => Promise.all(closers.splice(0).map((close) => close())));
  afterAll(async () => {
    await pool.end();
    await server.stop();
  });

  async function start(client: object, providers = [], options = {}) {
    const app = await createApp([Probe, { provide: 'client', useValue: client }, ...providers], options, {
      imports: [CacheOrmModule],
    });
    const probe = app.get(Probe);
    const committed = async () => (await pool.query('select value from rows where id = 1')).rows[0].value;
    const seenByOthers = () => outside(() => probe.find(1, committed));

    /** Checks a rollback, and then a commit. */
    async function expectFollowed<Tx>(form: Form<Tx>, { read, write }: Access<Tx>) {
      const failure = new Error('roll back');
      const failed = form(async (tx) => {
        await probe.write(1, () => write(tx));
        expect(await probe.find(1, () => read(tx))).toBe('new');
        expect(await seenByOthers()).toBe('old');
        throw failure;
      });
      await expect(failed).rejects.toBe(failure);
      expect(await seenByOthers()).toBe('old');

      const result = await form(async (tx) => {
        await probe.write(1, () => write(tx));
        expect(await seenByOthers()).toBe('old');
        return 'result';
      });
      expect([result, await seenByOthers()]).toEqual(['result', 'new']);
    }

    /** Checks that what a savepoint read is dropped with it, and that its release applies nothing. */
    async function expectSavepoints<Tx>(form: Form<Tx>, nest: (tx: Tx) => Form<Tx>, access: Access<Tx>) {
      await form(async (outer) => {
        const failed = nest(outer)(async (tx) => {
          await access.write(tx);
          await probe.find(1, () => access.read(tx));
          throw new Error('roll back');
        });
        await expect(failed).rejects.toThrow('roll back');
      });
      expect(await seenByOthers()).toBe('old');

      await form(async (outer) => {
        await nest(outer)((tx) => probe.write(1, () => access.write(tx)));
        expect(await seenByOthers()).toBe('old');
      });
      expect(await seenByOthers()).toBe('new');
    }

    return { ...app, probe, seenByOthers, expectFollowed, expectSavepoints };
  }

  return {
    start,
    url: () => server.url,
    query: (sql: string) => pool.query(sql),
    closeLater: (close: () => unknown) => void closers.push(close),
  };
}
