import type { OrmAdapter, OrmHost } from '../adapter.js';
import { fieldOf, type Method, wrapMethod } from '../wrap-method.js';

/** The methods are wrapped on prototypes, since TypeORM makes a runner and a manager for each query. */
const LINK = Symbol.for('nestjs-method-cache.typeorm');

interface DataSource {
  [LINK]?: { readonly host: OrmHost; isStartingCallback: boolean };
  /** The SQLite drivers have one runner for everything. */
  readonly driver: { readonly queryRunner?: QueryRunner };
  createEntityManager(): EntityManager;
}

/** Version 0.3 calls it `connection`. */
interface OfDataSource {
  readonly dataSource?: DataSource;
  readonly connection?: DataSource;
}

interface EntityManager extends OfDataSource {
  readonly queryRunner?: QueryRunner;
}

interface QueryRunner extends OfDataSource {
  readonly isTransactionActive: boolean;
  readonly isReleased: boolean;
  readonly transactionDepth?: number;
}

const handManaged = new WeakMap<QueryRunner, ReturnType<OrmHost['beginHandManaged']>>();

const isA = (value: unknown, kind: string): boolean => fieldOf(value, '@instanceof') === Symbol.for(kind);
const sourceOf = (owner: OfDataSource): DataSource | undefined => owner.dataSource ?? owner.connection;

function transaction(original: Method<EntityManager>): Method<EntityManager> {
  return function (...args) {
    const source = sourceOf(this);
    const link = source?.[LINK];
    if (!link) return original.apply(this, args);
    const isNested = (this.queryRunner ?? source.driver.queryRunner)?.isTransactionActive ?? false;
    return link.host.transaction(() => {
      // TypeORM calls `startTransaction` before its first await.
      link.isStartingCallback = true;
      try {
        return original.apply(this, args);
      } finally {
        link.isStartingCallback = false;
      }
    }, isNested);
  };
}

function begin(runner: QueryRunner): void {
  const host = sourceOf(runner)?.[LINK]?.host;
  if (host) handManaged.set(runner, host.beginHandManaged());
}

async function end(runner: QueryRunner): Promise<void> {
  const followed = handManaged.get(runner);
  handManaged.delete(runner);
  // After a failed commit, the transaction may be open still.
  if (followed && runner.isTransactionActive && !runner.isReleased) begin(runner);
  await followed?.end();
}

/** Calls the method, and then ends the runner's hand-managed transaction if `isOver`. */
async function thenEnd(runner: QueryRunner, call: () => unknown, isOver: () => boolean): Promise<unknown> {
  try {
    return await call();
  } finally {
    if (isOver()) await end(runner);
  }
}

function startTransaction(original: Method<QueryRunner>): Method<QueryRunner> {
  return function (...args) {
    const link = sourceOf(this)?.[LINK];
    const isHandManaged = link && !link.isStartingCallback && !this.isTransactionActive;
    if (link) link.isStartingCallback = false;
    if (!isHandManaged || handManaged.has(this)) return original.apply(this, args);
    begin(this);
    return thenEnd(
      this,
      () => original.apply(this, args),
      () => !this.isTransactionActive,
    );
  };
}

function endTransaction(original: Method<QueryRunner>): Method<QueryRunner> {
  return function (...args) {
    if (!handManaged.has(this)) return original.apply(this, args);
    const isSavepoint = (this.transactionDepth ?? 1) > 1;
    return thenEnd(
      this,
      () => original.apply(this, args),
      () => !isSavepoint,
    );
  };
}

function release(original: Method<QueryRunner>): Method<QueryRunner> {
  return function (...args) {
    if (!handManaged.has(this)) return original.apply(this, args);
    return thenEnd(
      this,
      () => original.apply(this, args),
      () => this.isReleased,
    );
  };
}

function query(original: Method<QueryRunner>): Method<QueryRunner> {
  return function (...args) {
    handManaged.get(this)?.noteQuery();
    return original.apply(this, args);
  };
}

const RUNNER_METHODS = Object.entries({
  startTransaction,
  commitTransaction: endTransaction,
  rollbackTransaction: endTransaction,
  release,
  query,
  stream: query,
});

/** The class of the runners depends on the driver, and is known only from one of them. */
function createQueryRunner(original: Method<DataSource>): Method<DataSource> {
  let known: unknown;
  return function (...args) {
    const runner = original.apply(this, args);
    const prototype = Object.getPrototypeOf(runner) as QueryRunner;
    if (prototype !== known) for (const [name, wrap] of RUNNER_METHODS) wrapMethod(prototype, name, wrap);
    known = prototype;
    return runner;
  };
}

export const typeormAdapter: OrmAdapter<DataSource> = {
  name: 'TypeORM',
  package: 'typeorm',
  versions: ['0.3', '1'],

  clientOf(provided) {
    const manager = isA(provided, 'EntityManager') ? provided : fieldOf(provided, 'manager');
    const candidates = [provided, fieldOf(manager, 'dataSource'), fieldOf(manager, 'connection')];
    return candidates.find((one) => isA(one, 'DataSource')) as DataSource | undefined;
  },

  adapt(source, host) {
    Object.defineProperty(source, LINK, { value: { host, isStartingCallback: false } });
    let managers = source.createEntityManager();
    while (!Object.hasOwn(managers, 'transaction')) managers = Object.getPrototypeOf(managers) as EntityManager;
    wrapMethod(managers, 'transaction', transaction);
    wrapMethod(source, 'createQueryRunner', createQueryRunner);
  },
};
