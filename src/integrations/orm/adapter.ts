import type { HandManagedTransaction, Recognizer } from '../../cache/index.js';

/** What an adapter may do with the caches of the apps that use its client. */
export interface OrmHost {
  /**
   * Runs `run`, which begins a database transaction, calls the user's code and commits or rolls back, as a cache
   * transaction. `isNested` says that it is a savepoint in, or simply joins, a transaction on the same connection.
   */
  transaction<T>(run: () => T | PromiseLike<T>, isNested: boolean): Promise<T>;
  /**
   * Follows a transaction that is begun and ended by separate calls. Call `noteQuery` for each of its queries, in
   * the caller's async context. Await `end` after its commit or rollback, failed or not, before that call settles.
   */
  beginHandManaged(): Pick<HandManagedTransaction, 'noteQuery' | 'end'>;
  /** Teaches the caches the ORM's live entities. */
  recognize(recognizer: Recognizer): void;
  /** Wraps each refresh and `verify` check. */
  aroundBackground(around: (load: () => Promise<void>) => Promise<void>): void;
  warn(message: string): void;
}

/** Ties the clients of one ORM to the cache. It never imports the ORM: it knows a client by its marks. */
export interface OrmAdapter<Client = unknown> {
  /** As the ORM's makers write it. */
  readonly name: string;
  /** The npm package whose version is checked, and the major versions that are tested. Below 1.0, the minor counts. */
  readonly package: string;
  readonly versions: readonly string[];
  /** The client that a provider is or belongs to. It must run no getter of a user's, and never throw. */
  clientOf(provided: object): Client | undefined;
  /** The version of the ORM, where the client tells it. */
  versionOf?(client: Client): string | undefined;
  /** Called once for each client, however many apps use it. */
  adapt(client: Client, host: OrmHost): void;
}
