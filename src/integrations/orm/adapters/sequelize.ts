import type { OrmAdapter, OrmHost } from '../adapter.js';
import { fieldOf, wrapMethod } from '../wrap-method.js';
import { sequelizeInstances } from './sequelize-instances.js';
import type { Sequelize } from './sequelize-models.js';

interface Transaction {
  /** Only a savepoint has one. */
  readonly parent?: Transaction | null;
  afterCommit(hook: () => Promise<void>): void;
}

interface Options {
  readonly transaction?: Transaction | null;
}

interface Namespace {
  run(work: () => void): unknown;
  set(name: string, value: unknown): unknown;
}

interface Client extends Sequelize {
  readonly constructor: { readonly version?: string; readonly _cls?: Namespace };
  addHook(name: 'beforeQuery', hook: (options: Options) => void): unknown;
}

type Callback = (transaction: Transaction) => unknown;

const isClient = (value: unknown): value is Client =>
  fieldOf(value, 'modelManager') !== undefined && typeof fieldOf(value, 'getQueryInterface') === 'function';

const outermostOf = (transaction: Transaction): Transaction =>
  transaction.parent ? outermostOf(transaction.parent) : transaction;

function followTransactions(sequelize: Client, host: OrmHost): void {
  const handManaged = new WeakMap<Transaction, ReturnType<OrmHost['beginHandManaged']>>();
  /** Transactions with an unmanaged savepoint that rolled back. Nothing shows which cache calls it covered. */
  const partlyUndone = new WeakSet<Transaction>();

  async function managed(begin: (callback: Callback) => unknown, callback: Callback, isNested: boolean) {
    const undone = new Error('A savepoint was rolled back');
    let transaction: Transaction | undefined;
    let result: unknown;
    try {
      await host.transaction(async () => {
        result = await begin((begun) => callback((transaction = begun)));
        // The cache then stores nothing, and applies the writes as removals.
        if (transaction && partlyUndone.has(transaction)) throw undone;
      }, isNested);
    } catch (error) {
      if (error !== undone) throw error;
    }
    return result;
  }

  function unmanaged(transaction: Transaction): Transaction {
    if (transaction.parent) {
      wrapMethod(
        transaction,
        'rollback',
        (rollback) =>
          function (...args) {
            partlyUndone.add(outermostOf(transaction));
            return rollback.apply(this, args);
          },
      );
      return transaction;
    }
    const followed = host.beginHandManaged();
    let ended: Promise<void> | undefined;
    const end = (): Promise<void> => (ended ??= followed.end());
    handManaged.set(transaction, followed);
    // The user's own hooks come after this one.
    transaction.afterCommit(end);
    wrapMethod(
      transaction,
      'rollback',
      (rollback) =>
        function (...args) {
          return (rollback.apply(this, args) as Promise<unknown>).finally(end);
        },
    );
    return transaction;
  }

  wrapMethod(
    sequelize,
    'transaction',
    (original) =>
      async function (...args) {
        const [options, callback] = (typeof args[0] === 'function' ? [undefined, args[0]] : args) as [
          Options?,
          Callback?,
        ];
        const begin = (run?: Callback): unknown => original.call(this, options, run);
        if (!callback) return unmanaged((await begin()) as Transaction);
        // With CLS too, only this option makes a savepoint.
        const parent = options?.transaction;
        if (parent && handManaged.has(outermostOf(parent))) return begin(callback);
        return managed(begin, callback, Boolean(parent));
      },
  );

  sequelize.addHook('beforeQuery', ({ transaction }) => {
    if (transaction) handManaged.get(outermostOf(transaction))?.noteQuery();
  });
}

export const sequelizeAdapter: OrmAdapter<Client> = {
  name: 'Sequelize',
  package: 'sequelize',
  versions: ['6'],

  /** A `Sequelize`, or one of its models. */
  clientOf: (provided) =>
    [provided, typeof provided === 'function' ? fieldOf(provided, 'sequelize') : undefined].find(isClient),

  versionOf: (sequelize) => sequelize.constructor.version,

  adapt(sequelize, host) {
    followTransactions(sequelize, host);
    host.recognize(sequelizeInstances(sequelize));
    host.aroundBackground((load) => {
      const namespace = sequelize.constructor._cls;
      if (!namespace) return load();
      return new Promise((resolve) =>
        namespace.run(() => {
          namespace.set('transaction', null);
          resolve(load());
        }),
      );
    });
  },
};
