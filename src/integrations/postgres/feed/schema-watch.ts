import { messageOf } from '../../../cache/index.js';
import { install, prune, readWatched, type Watched } from '../database/index.js';
import type { PostgresConfig } from '../options.js';
import { type Catalog, readCatalog, readCatalogFingerprint } from '../reads/index.js';
import { hashOf } from '../tags.js';
import { OwnConnection } from './own-connection.js';

const INSTALL_COMMAND = 'npx nestjs-method-cache postgres install';
const PRUNE_EVERY = 5;

/** The database's schema as last read. */
export interface Schema {
  readonly catalog: Catalog;
  /** Equal in all processes that see the same schema and the same triggers. */
  readonly fingerprint: string;
  /** The names by which a client may know the database. */
  readonly names: readonly string[];
}

/** Reads the catalog whenever it has changed. PostgreSQL tells only a superuser of that, so it has to ask. */
export class SchemaWatch {
  private readonly connection: OwnConnection;
  private known: Schema | undefined;
  private checks = 0;
  private hasInstalledFor: string | undefined;
  private hasProblems = false;

  constructor(
    private readonly config: PostgresConfig,
    private readonly warn: (message: string) => void,
  ) {
    this.connection = new OwnConnection(config.client, 30_000);
  }

  /** Gives the same object for as long as nothing changes. It rejects if we are not installed. */
  async read(): Promise<Schema> {
    const { connection, config } = this;
    let state = await this.readState();
    if (config.install && state.fingerprint !== this.hasInstalledFor) {
      const problems = await install(connection, config.selection).then(
        (result) => result.problems,
        (error: unknown) => [`the install failed: ${messageOf(error)}`],
      );
      for (const problem of problems) this.warn(problem);
      state = await this.readState();
      // A table that was locked is tried again, with the next prune.
      this.hasInstalledFor = state.fingerprint;
      this.hasProblems = problems.length > 0;
    }
    const { watched, fingerprint } = state;
    if (!watched)
      throw new Error(
        `its triggers are not installed. Run \`${INSTALL_COMMAND}\`, or set CACHE_POSTGRES_INSTALL=true`,
      );
    if (++this.checks % PRUNE_EVERY === 0) {
      if (this.hasProblems) this.hasInstalledFor = undefined;
      // A prune that fails is made up for by the next.
      await prune(connection).catch(() => undefined);
    }
    if (fingerprint === this.known?.fingerprint) return this.known;
    // A change after the fingerprint was taken shows in the next one.
    const catalog = await readCatalog(connection, watched.tables, config.selection);
    const { rows } = await connection.query<{ name: string }>(
      'SELECT pg_catalog.current_database()::text AS name',
    );
    const names = [rows[0]!.name, connection.databaseName ?? rows[0]!.name];
    return (this.known = { catalog, fingerprint, names });
  }

  close(): void {
    this.connection.close();
  }

  private async readState(): Promise<{ watched: Watched | undefined; fingerprint: string }> {
    const ofCatalog = await readCatalogFingerprint(this.connection);
    const watched = await readWatched(this.connection);
    return { watched, fingerprint: hashOf(`${ofCatalog} ${watched?.fingerprint}`) };
  }
}
