import { clearTimeout, setTimeout } from 'node:timers';
import pg from 'pg';
import { leaveUnwatched } from '../driver/pg-hooks.js';
import type { Queryable } from '../queryable.js';

/** One connection of ours, opened on demand. A query that takes too long ends it, and the next opens another. */
export class OwnConnection implements Queryable {
  private current: { client: pg.Client; connected: Promise<unknown> } | undefined;
  private isClosed = false;

  constructor(
    private readonly config: object,
    private readonly timeout: number,
  ) {}

  /** The database's name as the app's own clients would have it, which behind a pooler may be an alias. */
  get databaseName(): string | undefined {
    return this.current?.client.database;
  }

  async query<Row>(text: string, values?: unknown[]): Promise<{ rows: Row[] }> {
    if (this.isClosed) throw new Error('the app has closed');
    const { client, connected } = (this.current ??= this.open());
    let isLate = false;
    const timer = setTimeout(() => ((isLate = true), this.drop(client)), this.timeout).unref();
    try {
      await connected;
      return await client.query<Row & pg.QueryResultRow>(text, values);
    } catch (error) {
      throw isLate ? new Error('it did not answer in time') : error;
    } finally {
      clearTimeout(timer);
    }
  }

  close(): void {
    this.isClosed = true;
    if (this.current) this.drop(this.current.client);
  }

  private open(): NonNullable<OwnConnection['current']> {
    // A pool's config hides its password from a spread.
    const { password } = this.config as pg.ClientConfig;
    const client = new pg.Client({ application_name: 'nestjs-method-cache', ...this.config, password });
    leaveUnwatched(client);
    client.on('error', () => this.drop(client)).on('end', () => this.drop(client));
    const connected = client.connect();
    connected.catch(() => this.drop(client));
    return { client, connected };
  }

  /** Says goodbye if the link is sound, and doesn't wait to find out. */
  private drop(client: pg.Client): void {
    if (this.current?.client !== client) return;
    this.current = undefined;
    client.end().catch(() => undefined);
    client.connection.stream.destroy();
  }
}
