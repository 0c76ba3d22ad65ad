import type { ModuleMetadata } from '@nestjs/common';

/** With `ROWS_SCHEMA`, a transaction that has written this name fails when it commits. */
export const FAILS_AT_COMMIT = 'fails at commit';

/** The table of the drivers that use PostgreSQL. */
export const ROWS_SCHEMA = `
  CREATE TABLE items (id integer PRIMARY KEY, name text NOT NULL);
  CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE 'refused at commit'; END $$;
  CREATE CONSTRAINT TRIGGER refuse AFTER UPDATE ON items INITIALLY DEFERRED
    FOR EACH ROW WHEN (NEW.name = '${FAILS_AT_COMMIT}') EXECUTE FUNCTION refuse();`;

/**
 * What the contract suite needs of an ORM. A row has a number and a name. `Tx` is the ORM's handle of a transaction.
 * Without a handle, a query must go through the pool and see only committed rows, even inside a transaction's callback.
 * The pool needs four connections.
 */
export interface OrmDriver<Tx = any> {
  /** Starts a server and makes the client. It is called once, and the client outlives each test's apps. */
  connect(): Promise<void>;
  /** Closes the client and stops the server. */
  close(): Promise<void>;
  /** What gives an app the client. Closing the app must leave the client open. */
  nest(): Pick<ModuleMetadata, 'imports' | 'providers'>;
  insert(id: number, name: string): Promise<unknown>;
  /** The row's name. */
  read(id: number, tx?: Tx): Promise<string>;
  /** Changes the name of a row that exists. */
  write(id: number, name: string, tx?: Tx): Promise<unknown>;
  /** The callback form, on a connection of its own, even inside another's callback. It gives what `work` gives. */
  transaction<T>(work: (tx: Tx) => Promise<T>): Promise<T>;
  /** The callback form of a savepoint, if the ORM has one. */
  savepoint?<T>(tx: Tx, work: (tx: Tx) => Promise<T>): Promise<T>;
  /** Begins a hand-managed transaction, if the adapter follows those. Both ends also release its connection. */
  begin?(): Promise<{ tx: Tx; commit(): Promise<unknown>; rollback(): Promise<unknown> }>;
  /** Makes the commit fail, if that can be done. With `ROWS_SCHEMA`: `write(id, FAILS_AT_COMMIT, tx)`. */
  spoilCommit?(id: number, tx: Tx): Promise<unknown>;
}
