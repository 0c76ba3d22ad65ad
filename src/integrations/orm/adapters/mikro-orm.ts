import { AsyncLocalStorage } from 'node:async_hooks';
import type { OrmAdapter, OrmHost } from '../adapter.js';
import { basePrototype } from '../base-prototype.js';
import { fieldOf, intercept } from '../wrap-method.js';

interface TransactionOptions {
  /** The transaction to nest in. */
  readonly ctx?: object;
  readonly propagation?: string;
}

interface Connection {
  transactional(callback: unknown, options?: TransactionOptions): Promise<unknown>;
  begin(options?: TransactionOptions): Promise<object>;
  commit(ctx: object, ...rest: unknown[]): Promise<void>;
  rollback(ctx: object, ...rest: unknown[]): Promise<void>;
  execute(query: unknown, params?: unknown, method?: unknown, ctx?: object, ...rest: unknown[]): unknown;
}

type FindContext = (name: string) => EntityManager | undefined;

interface EntityManager {
  readonly global: boolean;
  readonly driver: { getConnection(type: 'write'): Connection };
  readonly config: { get(key: 'context'): FindContext; set(key: 'context', value: FindContext): void };
  readonly transactionContext?: object;
  fork(options: object): EntityManager;
  getContext(validate?: boolean): EntityManager;
  transactional(callback: unknown, options?: TransactionOptions): Promise<unknown>;
}

/** What the managers of one `MikroORM` have in common. */
interface Orm {
  readonly prototype: EntityManager;
  /** The global manager, or a fork until that is found. */
  em: EntityManager;
  host?: OrmHost;
}

/** The propagation modes that may run their callback with no transaction. */
const MAY_RUN_WITHOUT = new Set<unknown>(['supports', 'not_supported', 'never']);

/** By the driver, which stands for the client. */
const orms = new WeakMap<object, Orm>();
const followedPrototypes = new WeakSet<EntityManager>();
/** By the driver's object for the transaction, or for a savepoint in it. */
const handManaged = new WeakMap<object, ReturnType<OrmHost['beginHandManaged']>>();

function noteQuery(ctx: object | undefined): void {
  if (ctx) handManaged.get(ctx)?.noteQuery();
}

/** Each transaction and savepoint that a manager or a flush begins goes through the connection. */
function followConnection(connection: Connection, host: OrmHost): void {
  const ofCallbacks = new WeakSet<TransactionOptions>();
  const outermost = new WeakSet<object>();
  intercept(connection, 'transactional', (transactional, [callback, given]) => {
    const options = { ...given };
    ofCallbacks.add(options);
    return host.transaction(() => transactional(callback, options), Boolean(options.ctx));
  });
  intercept(connection, 'begin', async (begin, [options = {}]) => {
    const ctx = await begin(options);
    const around = options.ctx && handManaged.get(options.ctx);
    if (around) handManaged.set(ctx, around);
    else if (!ofCallbacks.has(options)) {
      handManaged.set(ctx, host.beginHandManaged());
      outermost.add(ctx);
    }
    return ctx;
  });
  for (const name of ['commit', 'rollback'] as const)
    intercept(connection, name, async (end, [ctx, ...rest]) => {
      try {
        return await end(ctx, ...rest);
      } finally {
        const followed = outermost.delete(ctx) ? handManaged.get(ctx) : undefined;
        handManaged.delete(ctx);
        await followed?.end();
      }
    });
  intercept(connection, 'execute', (execute, args) => (noteQuery(args[3]), execute(...args)));
}

/** Forks are made all the time, so the class is changed. */
function followManagers(prototype: EntityManager): void {
  followedPrototypes.add(prototype);
  // Every operation starts here, also one that the identity map answers with no query.
  intercept(prototype, 'getContext', (getContext, args) => {
    const em = getContext(...args);
    noteQuery(em.transactionContext);
    return em;
  });
  intercept(prototype, 'transactional', (transactional, args, em) => {
    const propagation = args[1]?.propagation;
    const host = MAY_RUN_WITHOUT.has(propagation) && orms.get(em.driver)?.host;
    if (!host) return transactional(...args);
    if (em.getContext(false).transactionContext) {
      // What runs while a transaction is suspended doesn't wait for that one's commit.
      const suspends = propagation === 'not_supported';
      return suspends ? host.transaction(() => transactional(...args), false) : transactional(...args);
    }
    // Queries hold at once, but changed entities are flushed only at the end. So writes apply at both times.
    const followed = host.beginHandManaged();
    return transactional(...args).finally(() => followed.end());
  });
}

/** Does what `RequestContext.create` does, through the `context` option. A context of the app's own comes first. */
function forkForBackground(orm: Orm, host: OrmHost): void {
  const forks = new AsyncLocalStorage<EntityManager>();
  const { config } = orm.em;
  const findContext = config.get('context');
  config.set('context', (name) => {
    const em = findContext(name);
    return em && !em.global ? em : (forks.getStore() ?? em);
  });
  host.aroundBackground((load) =>
    forks.run(orm.em.fork({ useContext: true, disableContextResolution: true }), load),
  );
}

export const mikroOrmAdapter: OrmAdapter<object> = {
  name: 'MikroORM',
  package: '@mikro-orm/core',
  versions: ['6'],

  clientOf(provided) {
    // A `MikroORM` and a repository both have an `em`.
    const em = (fieldOf(provided, 'em') ?? provided) as EntityManager;
    if (!fieldOf(em, 'driver') || !fieldOf(em, 'unitOfWork')) return undefined;
    const prototype = basePrototype(em, 'fork', 'getContext', 'transactional') as EntityManager | undefined;
    if (!prototype) return undefined;
    const orm = orms.get(em.driver) ?? { prototype, em };
    if (em.global) orm.em = em;
    orms.set(em.driver, orm);
    return em.driver;
  },

  adapt(driver, host) {
    const orm = orms.get(driver)!;
    orm.host = host;
    if (!followedPrototypes.has(orm.prototype)) followManagers(orm.prototype);
    followConnection(orm.em.driver.getConnection('write'), host);
    forkForBackground(orm, host);
  },
};
