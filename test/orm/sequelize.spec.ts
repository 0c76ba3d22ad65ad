import { AsyncLocalStorage } from 'node:async_hooks';
import { Injectable } from '@nestjs/common';
import { Cached, CacheUpdate } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { DataTypes, Sequelize, Transaction } from 'sequelize';
import { createApp } from '../support/app.js';
import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { describeOrmContract, FAILS_AT_COMMIT, type OrmDriver, outside, ROWS_SCHEMA } from './contract.js';

/** The part of cls-hooked that Sequelize uses. */
function namespace() {
  const storage = new AsyncLocalStorage<object>();
  return {
    run: (work) => storage.run(Object.create(storage.getStore() ?? null), work),
    bind: (work) => work,
    get: (name) => storage.getStore()?.[name],
    set: (name, value) => (storage.getStore()[name] = value),
  };
}

let postgres: TestPostgres;
beforeAll(async () => void (postgres = await startPostgres()), 120_000);
afterAll(() => postgres.stop());

function driverOf(usesCls: boolean): OrmDriver<Transaction> {
  let sequelize: Sequelize;
  let Item;
  const write = (id, name, transaction = null) => Item.update({ name }, { where: { id }, transaction });
  return {
    async connect() {
      if (usesCls) Sequelize.useCLS(namespace());
      sequelize = new Sequelize((await postgres.createDatabase(ROWS_SCHEMA)).url, { logging: false });
      Item = sequelize.define('item', { name: DataTypes.TEXT }, { timestamps: false });
      // Sequelize reports a failed commit there.
      jest.spyOn(console, 'warn').mockImplementation(() => {});
    },
    async close() {
      jest.restoreAllMocks();
      delete (Sequelize as any)._cls;
      await sequelize.close();
    },
    nest: () => ({ providers: [{ provide: Sequelize, useValue: sequelize }] }),
    insert: (id, name) => Item.create({ id, name }),
    read: async (id, transaction = null) => (await Item.findByPk(id, { transaction })).name,
    write,
    transaction: (work) => sequelize.transaction(work),
    savepoint: (transaction, work) => sequelize.transaction({ transaction }, work),
    async begin() {
      const tx = await sequelize.transaction();
      return { tx, commit: () => tx.commit(), rollback: () => tx.rollback() };
    },
    spoilCommit: (id, tx) => write(id, FAILS_AT_COMMIT, tx),
  };
}

describeOrmContract('Sequelize', driverOf(false));
describeOrmContract('Sequelize with CLS', driverOf(true));

describe("Sequelize's other forms of transaction", () => {
  const driver = driverOf(true);
  let id = 0;
  let items: Items;

  @Injectable()
  class Items {
    @Cached({ name: 'items', key: '#id', cacheType: 'LOCAL', expire: '1h' })
    async find(id: number) {
      return driver.read(id);
    }

    @CacheUpdate({ name: 'items', key: '#id', value: '#name' })
    async update(id: number, name: string, tx: Transaction) {
      await driver.write(id, name, tx);
    }
  }

  beforeAll(() => driver.connect());
  afterAll(() => driver.close());
  beforeEach(async () => {
    await driver.insert(++id, 'old');
    items = (await createApp([Items, ...driver.nest().providers], {}, { imports: [CacheOrmModule] })).get(
      Items,
    );
  });

  it('keeps nothing of an unmanaged savepoint that rolls back in a managed transaction', async () => {
    const result = await driver.transaction(async (transaction: any) => {
      const savepoint = await transaction.sequelize.transaction({ transaction });
      await items.update(id, 'draft', savepoint);
      await savepoint.rollback();
      return 'done';
    });
    expect([result, await items.find(id)]).toEqual(['done', 'old']);
  });

  it('holds a managed savepoint until its unmanaged transaction ends', async () => {
    const { tx, commit } = await driver.begin();
    await driver.savepoint(tx, (inner) => items.update(id, 'new', inner));
    const meanwhile = await outside(() => items.find(id));
    await commit();
    expect([meanwhile, await items.find(id)]).toEqual(['old', 'new']);
  });

  it('drops the old row when a hook throws after the commit', async () => {
    await items.find(id);
    const transaction = driver.transaction(async (tx) => {
      await items.update(id, 'new', tx);
      tx.afterCommit(() => Promise.reject(new Error('late')));
    });
    await expect(transaction).rejects.toThrow('late');
    expect(await items.find(id)).toBe('new');
  });
});
