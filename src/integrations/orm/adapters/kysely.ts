import type { OrmAdapter, OrmHost } from '../adapter.js';
import { basePrototype } from '../base-prototype.js';
import { intercept } from '../wrap-method.js';

interface Command<Result> {
  execute(...args: unknown[]): Promise<Result>;
}

type Builder<Result> = Command<Result> &
  Record<(typeof SETTINGS)[number], (value: unknown) => Builder<Result>>;
type Connection = Record<(typeof QUERIES)[number], (...args: unknown[]) => unknown>;

interface Kysely {
  getExecutor(): {
    /** The dialect's adapter. An instance shares it with all that are derived from it. */
    readonly adapter: object;
    provideConnection<T>(consumer: (connection: Connection) => Promise<T>): Promise<T>;
  };
  transaction(): Builder<unknown>;
  startTransaction(): Builder<Controlled>;
}

interface Controlled
  extends
    Kysely,
    Record<(typeof COPIES)[number], (...args: unknown[]) => Controlled>,
    Record<(typeof SAVEPOINTS)[number], (name: string) => Command<Controlled>>,
    Record<(typeof ENDS)[number], () => Command<unknown>> {
  readonly isCommitted: boolean;
  readonly isRolledBack: boolean;
}

/** An instance and all that are derived from it. */
interface Family {
  readonly prototype: Kysely;
  host?: OrmHost;
}

const SETTINGS = ['setIsolationLevel', 'setAccessMode'] as const;
const QUERIES = ['executeQuery', 'streamQuery'] as const;
const COPIES = ['withPlugin', 'withoutPlugins', 'withSchema', 'withTables'] as const;
const SAVEPOINTS = ['savepoint', 'rollbackToSavepoint', 'releaseSavepoint'] as const;
const ENDS = ['commit', 'rollback'] as const;

/** By the dialect's adapter, which stands for the client. */
const families = new WeakMap<object, Family>();
const followedPrototypes = new WeakSet<Kysely>();
const queryListeners = new WeakMap<Connection, () => void>();

type Around<Result> = (execute: () => Promise<Result>) => Promise<Result>;

function aroundCommand<Result>(command: Command<Result>, around: Around<Result>): Command<Result> {
  intercept(command, 'execute', (execute, args) => around(() => execute(...args)));
  return command;
}

function aroundBuilder<Result>(builder: Builder<Result>, around: Around<Result>): Builder<Result> {
  for (const name of SETTINGS)
    if (name in builder) intercept(builder, name, (set, args) => aroundBuilder(set(...args), around));
  aroundCommand(builder, around);
  return builder;
}

/** A plugin would not do, since `withoutPlugins` drops it. The listener stays until the next one replaces it. */
function listenToQueries(connection: Connection, listener: () => void): void {
  if (!queryListeners.has(connection))
    for (const name of QUERIES)
      intercept(connection, name, (query, args) => (queryListeners.get(connection)?.(), query(...args)));
  queryListeners.set(connection, listener);
}

async function followControlled(begun: Controlled, host: OrmHost): Promise<Controlled> {
  const connection = await begun.getExecutor().provideConnection((given) => Promise.resolve(given));
  const followed = host.beginHandManaged();
  let ended: Promise<void> | undefined;
  let endings = 0;
  const end = (): Promise<void> => (ended ??= followed.end());

  listenToQueries(connection, () => {
    // The database can end it too, and the connection then goes back to the pool.
    if (begun.isCommitted || begun.isRolledBack) void end();
    else if (!ended) followed.noteQuery();
  });
  const ending: Around<unknown> = async (execute) => {
    endings++;
    try {
      return await execute();
    } finally {
      // A second `commit` is refused while the first is still under way.
      if (--endings === 0) await end();
    }
  };
  const follow = (trx: Controlled): Controlled => {
    for (const name of COPIES) intercept(trx, name, (copy, args) => follow(copy(...args)));
    for (const name of SAVEPOINTS)
      intercept(trx, name, (make, args) => aroundCommand(make(...args), (execute) => execute().then(follow)));
    for (const name of ENDS) intercept(trx, name, (make) => aroundCommand(make(), ending));
    return trx;
  };
  return follow(begun);
}

/** Instances keep their state private, and services derive theirs before the app starts. So the class is changed. */
function followPrototype(prototype: Kysely): void {
  followedPrototypes.add(prototype);
  const hostOf = (db: Kysely): OrmHost | undefined => families.get(db.getExecutor().adapter)?.host;
  intercept(prototype, 'transaction', (build, _, db) => {
    const host = hostOf(db);
    return host ? aroundBuilder(build(), (execute) => host.transaction(execute, false)) : build();
  });
  // Kysely has had controlled transactions since 0.28.
  if (typeof prototype.startTransaction !== 'function') return;
  intercept(prototype, 'startTransaction', (build, _, db) => {
    const host = hostOf(db);
    return host ? aroundBuilder(build(), async (begin) => followControlled(await begin(), host)) : build();
  });
}

export const kyselyAdapter: OrmAdapter<object> = {
  name: 'Kysely',
  package: 'kysely',
  versions: ['0.28'],

  clientOf(provided) {
    const prototype = basePrototype(provided, 'getExecutor', 'transaction', 'withTables') as
      Kysely | undefined;
    if (!prototype) return undefined;
    try {
      const { adapter } = prototype.getExecutor.call(provided);
      if (!families.has(adapter)) families.set(adapter, { prototype });
      return adapter;
    } catch {
      // A proxy or a mock lacks the private fields.
      return undefined;
    }
  },

  adapt(adapter, host) {
    const family = families.get(adapter)!;
    family.host = host;
    if (!followedPrototypes.has(family.prototype)) followPrototype(family.prototype);
  },
};
