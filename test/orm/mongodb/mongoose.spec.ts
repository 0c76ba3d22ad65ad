import { Injectable } from '@nestjs/common';
import { type ClientSession, type Connection, createConnection, Schema } from 'mongoose';
import { Cached, CacheUpdate } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { createApp } from '../../support/app.js';
import { MONGODB_OPTIONS, MONGODB_URL } from '../../support/mongodb.js';
import { describeOrmContract, type OrmDriver, outside } from '../contract.js';

type Run = (connection: Connection, work: (session: ClientSession) => Promise<any>) => Promise<any>;

let databases = 0;

/** The app is given the first connection, and the model is on one that `useDb()` made. */
function driverOf(run: Run) {
  let first: Connection;
  let connection: Connection;
  let Item;
  const failCommit = (errorCode: number, errorLabels: string[]) =>
    first
      .getClient()
      .db('admin')
      .command({
        configureFailPoint: 'failCommand',
        mode: { times: 1 },
        data: { failCommands: ['commitTransaction'], errorCode, errorLabels },
      });
  const driver: OrmDriver<ClientSession> = {
    async connect() {
      first = await createConnection(MONGODB_URL, MONGODB_OPTIONS).asPromise();
      connection = first.useDb(`transactions${++databases}`);
      Item = connection.model('Item', new Schema({ _id: Number, name: String }));
      await Item.init();
    },
    close: () => first.close(),
    nest: () => ({ providers: [{ provide: 'connection', useValue: first }] }),
    insert: (_id, name) => Item.create({ _id, name }),
    read: async (id, session) => (await Item.findById(id, null, { session })).name,
    write: (_id, name, session) => Item.updateOne({ _id }, { name }, { session }).exec(),
    transaction: (work) => run(connection, work),
    async begin() {
      const tx = await connection.startSession();
      tx.startTransaction();
      return { tx, commit: () => tx.commitTransaction(), rollback: () => tx.abortTransaction() };
    },
    spoilCommit: async (_, tx) => {
      await failCommit(8, []);
      // The server still holds the transaction whose commit it was made to fail.
      tx.once(
        'ended',
        () =>
          void first
            .getClient()
            .db('admin')
            .command({ killSessions: [tx.id] }),
      );
    },
  };
  return { ...driver, failCommit };
}

const withTransaction: Run = async (connection, work) => {
  const session = await connection.startSession();
  return session.withTransaction(work).finally(() => session.endSession());
};

describeOrmContract(
  "Mongoose's transaction()",
  driverOf((connection, work) => connection.transaction(work)),
);
describeOrmContract("MongoDB's withTransaction()", driverOf(withTransaction));

describe("MongoDB's retries and early ends", () => {
  const driver = driverOf(withTransaction);
  let id = 0;
  let items: Items;

  @Injectable()
  class Items {
    @Cached({ name: 'items', key: '#id', cacheType: 'LOCAL', expire: '1h' })
    async find(id: number, tx?: ClientSession) {
      return driver.read(id, tx);
    }

    @CacheUpdate({ name: 'items', key: '#id', value: '#name' })
    async update(id: number, name: string, tx: ClientSession) {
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

  it('keeps nothing of an attempt that is tried again', async () => {
    const seen = [];
    await driver.transaction(async (tx) => {
      if (seen.push(await items.find(id, tx)) > 1) return;
      await items.update(id, 'draft', tx);
      await driver.failCommit(112, ['TransientTransactionError']);
    });
    expect([...seen, await items.find(id)]).toEqual(['old', 'old', 'old']);
  });

  it('keeps nothing when the callback aborts and returns', async () => {
    await driver.transaction(async (tx) => {
      await items.update(id, 'draft', tx);
      await tx.abortTransaction();
    });
    expect(await items.find(id)).toBe('old');
  });

  it('drops the old row when a hand-managed commit succeeds on its second try', async () => {
    const { tx, commit } = await driver.begin();
    await items.update(id, 'new', tx);
    await driver.failCommit(50, []);
    await expect(commit()).rejects.toBeDefined();
    expect(await outside(() => items.find(id))).toBe('old');
    await commit();
    expect(await items.find(id)).toBe('new');
  });
});
