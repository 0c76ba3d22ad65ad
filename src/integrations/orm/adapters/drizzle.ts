import type { OrmAdapter, OrmHost } from '../adapter.js';
import { fieldOf, intercept } from '../wrap-method.js';

/** A session, or a transaction, whose own transactions are savepoints. */
interface Transactor {
  transaction(callback: (tx: Transactor) => unknown, ...config: unknown[]): unknown;
}

interface Session extends Transactor {
  prepareQuery(...args: unknown[]): unknown;
}

interface Database {
  readonly session: Session;
  /** Only SQLite's drivers have one. */
  readonly resultKind?: 'sync' | 'async';
}

const ENTITY_KIND = Symbol.for('drizzle:entityKind');

function isDatabase(value: unknown): value is Database {
  const kind = fieldOf(fieldOf(value, 'constructor'), ENTITY_KIND);
  return typeof kind === 'string' && kind.endsWith('Database') && fieldOf(value, 'session') !== undefined;
}

function follow(transactor: Transactor, host: OrmHost, isNested: boolean): void {
  intercept(transactor, 'transaction', (transaction, [callback, ...config]) => {
    const followed = (tx: Transactor): unknown => (follow(tx, host, true), callback(tx));
    return host.transaction(() => transaction(followed, ...config), isNested);
  });
}

/** A cache transaction would end a moment after the call has returned, which is too late for the next line. */
function followSynchronous(session: Session, host: OrmHost): void {
  let open: ReturnType<OrmHost['beginHandManaged']> | undefined;
  intercept(session, 'prepareQuery', (prepare, args) => (open?.noteQuery(), prepare(...args)));
  intercept(session, 'transaction', (transaction, args) => {
    if (open) return transaction(...args);
    const followed = (open = host.beginHandManaged());
    try {
      return transaction(...args);
    } finally {
      open = undefined;
      void followed.end();
    }
  });
}

/** Drizzle has no hook for transactions. In every dialect, a database hands them to its session. */
export const drizzleAdapter: OrmAdapter<Database> = {
  name: 'Drizzle',
  package: 'drizzle-orm',
  versions: ['0.45'],

  clientOf(provided) {
    const primary = fieldOf(provided, '$primary') ?? provided;
    return isDatabase(primary) ? primary : undefined;
  },

  adapt({ session, resultKind }, host) {
    if (resultKind === 'sync') followSynchronous(session, host);
    else follow(session, host, false);
  },
};
