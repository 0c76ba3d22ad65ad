import { Inject, Injectable, Module } from '@nestjs/common';
import { ClsPluginTransactional, Transactional, TransactionHost } from '@nestjs-cls/transactional';
import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { ClsModule } from 'nestjs-cls';
import { Cached, CacheInvalidate, CacheTransactional, CacheUpdate } from 'nestjs-method-cache';
import { DataSource, type EntityManager } from 'typeorm';
import { createApp } from '../support/app.js';
import { deferred } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { Book, useLibrary } from './library.js';

const redis = useRedis();
const library = useLibrary();

type Work = (db: EntityManager) => Promise<unknown>;

@Injectable()
class OwnTransactions {
  constructor(@Inject(DataSource) private readonly source: DataSource) {}

  @CacheTransactional()
  async run(work: Work): Promise<unknown> {
    return this.source.transaction(work);
  }
}

@Injectable()
class ClsTransactions {
  constructor(@Inject(TransactionHost) private readonly host: TransactionHost<TransactionalAdapterTypeOrm>) {}

  @CacheTransactional()
  @Transactional()
  async run(work: Work): Promise<unknown> {
    return work(this.host.tx);
  }
}

/** An app whose transactions run on `source`, while other calls use the connection that is left. */
async function createShelf(Transactions, cacheType, source = library.writer) {
  @Injectable()
  class Shelf {
    loads = 0;

    @Cached({ name: 'book', key: '#id', cacheType })
    async find(db: EntityManager, id: number): Promise<Book> {
      this.loads++;
      return db.findOneBy(Book, { id });
    }

    @CacheInvalidate({ name: 'book', key: '#id' })
    async invalidate(db: EntityManager, id: number, title: string): Promise<void> {
      await db.update(Book, id, { title });
    }

    @CacheUpdate({ name: 'book', key: '#id', value: '#result' })
    async update(db: EntityManager, id: number, title: string): Promise<Book> {
      await db.update(Book, id, { title });
      return db.findOneBy(Book, { id });
    }
  }

  @Module({ providers: [{ provide: DataSource, useValue: source }], exports: [DataSource] })
  class DatabaseModule {}

  const adapter = new TransactionalAdapterTypeOrm({ dataSourceToken: DataSource });
  const plugins = [new ClsPluginTransactional({ imports: [DatabaseModule], adapter })];
  const imports = [DatabaseModule, ClsModule.forRoot({ global: true, plugins })];
  const app = await createApp([Shelf, Transactions], redis.options(), { imports });
  const shelf = app.get(Shelf);
  const other = source === library.writer ? library.reader : library.writer;
  const titleIn = async (db, id = 1) => (await shelf.find(db, id)).title;
  const run = (work: Work) => app.get<OwnTransactions>(Transactions).run(work);

  return {
    shelf,
    run,
    titleIn,
    titleOutside: (id = 1) => titleIn(other.manager, id),
    inRequest: (fn) => app.manager.requestScope(fn),
    /** Does `first` in a transaction that then stays open until the test ends it. */
    async begin(first: Work) {
      const [reached, rest] = [deferred(), deferred<Work>()];
      const done = run(async (db) => (reached.resolve(await first(db)), (await rest.promise)(db)));
      return {
        result: await Promise.race([reached.promise, done]),
        commit: (last: Work = async () => {}) => (rest.resolve(last), done),
        rollBack: () => (rest.reject(new Error('undone')), expect(done).rejects.toThrow('undone')),
      };
    },
  };
}

describe.each([
  ["TypeORM's transaction()", OwnTransactions],
  ['@nestjs-cls/transactional', ClsTransactions],
])('under %s', (_, Transactions) => {
  describe.each([...SHARED_TYPES, 'REQUEST'])('with a %s cache', (cacheType) => {
    describe.each(['invalidate', 'update'])('a row written through %s', (write) => {
      /** Checks the isolation of an open transaction, ends it, and gives the titles that are read afterwards. */
      async function changeAndEnd(ending: 'commit' | 'rollBack') {
        const { shelf, begin, titleIn, titleOutside, inRequest } = await createShelf(Transactions, cacheType);
        return inRequest(async () => {
          expect(await titleOutside(1)).toBe('Emma');
          const transaction = await begin(async (db) => {
            for (const id of [1, 2]) await shelf[write](db, id, 'Changed');
            return [await titleIn(db, 1), await titleIn(db, 2)];
          });
          expect(transaction.result).toEqual(['Changed', 'Changed']);
          expect([await titleOutside(1), await titleOutside(2)]).toEqual(['Emma', 'Persuasion']);
          await transaction[ending]();
          return [await titleOutside(1), await titleOutside(2)];
        });
      }

      it('is seen outside only after the commit', async () => {
        expect(await changeAndEnd('commit')).toEqual(['Changed', 'Changed']);
      });

      it('is never seen outside after a rollback', async () => {
        expect(await changeAndEnd('rollBack')).toEqual(['Emma', 'Persuasion']);
      });
    });

    it('an uncommitted row that was only read through the cache reaches no one else', async () => {
      const { begin, titleIn, titleOutside, inRequest } = await createShelf(Transactions, cacheType);
      await inRequest(async () => {
        const transaction = await begin(async (db) => {
          await db.update(Book, [1, 2], { title: 'Dirty' });
          return [await titleIn(db, 1), await titleIn(db, 2)];
        });
        expect([transaction.result, await titleOutside(1)]).toEqual([['Dirty', 'Dirty'], 'Emma']);
        await transaction.rollBack();
        expect([await titleOutside(1), await titleOutside(2)]).toEqual(['Emma', 'Persuasion']);
      });
    });

    it('a row read from an old snapshot is not published over a newer write', async () => {
      const app = await createShelf(Transactions, cacheType, library.reader);
      await app.inRequest(async () => {
        const transaction = await app.begin((db) => db.count(Book));
        await app.shelf.invalidate(library.writer.manager, 1, 'Newer');
        expect(await transaction.commit(app.titleIn)).toBe('Emma');
        expect(await app.titleOutside()).toBe('Newer');
      });
    });

    it('a commit that the database refuses leaves nothing of the transaction in the cache', async () => {
      const { shelf, run, titleOutside, inRequest } = await createShelf(Transactions, cacheType);
      await inRequest(async () => {
        const breakConstraintAtCommit = run(async (db) => {
          await shelf.update(db, 1, 'Changed');
          await db.query('PRAGMA defer_foreign_keys = ON');
          await db.query('DELETE FROM author');
        });
        await expect(breakConstraintAtCommit).rejects.toThrow(/FOREIGN KEY/);
        expect(await titleOutside()).toBe('Emma');
      });
    });
  });

  it.each(SHARED_TYPES)(
    'a commit publishes to a %s cache its updates, and its loads as loaded',
    async (type) => {
      const { shelf, run, titleOutside } = await createShelf(Transactions, type);
      await run(async (db) => {
        (await shelf.find(db, 1)).title = 'Scribbled on';
        await shelf.update(db, 2, 'Changed');
      });
      expect([await titleOutside(1), await titleOutside(2), shelf.loads]).toEqual(['Emma', 'Changed', 1]);
    },
  );
});
