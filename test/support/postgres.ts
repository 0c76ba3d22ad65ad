import { Client } from 'pg';
import { launchPostgres } from '../../scripts/postgres/launch.cjs';

export interface TestDatabase {
  name: string;
  /** Connects as its owner, an ordinary role. */
  url: string;
  superuserUrl: string;
  /** Runs SQL as the owner, on a connection of its own, and gives the rows. */
  query(sql: string, values?: unknown[]): Promise<any[]>;
}

export interface TestPostgres {
  port: number;
  /** The superuser's. */
  url: string;
  /** Makes an empty database, and runs `schema` in it as its owner. */
  createDatabase(schema?: string): Promise<TestDatabase>;
  /** Ends the server at once, as a crash would. */
  kill(): Promise<void>;
  /** Starts it on the same port with the same data, after killing the one that runs. */
  restart(): Promise<void>;
  /** Ends the server and removes its folder. Close the clients first. */
  stop(): Promise<void>;
}

async function queryOnce(url: string, sql: string, values?: unknown[]) {
  const client = new Client(url);
  await client.connect();
  try {
    return (await client.query(sql, values)).rows;
  } finally {
    await client.end();
  }
}

/** Starts a PostgreSQL on loopback. `settings` are such as `wal_level=logical`. */
export async function startPostgres(options: { settings?: string[] } = {}): Promise<TestPostgres> {
  const server = await launchPostgres(options);
  let databases = 0;

  async function createDatabase(schema?: string) {
    const name = `app${++databases}`;
    await queryOnce(server.url, `CREATE ROLE ${name} LOGIN PASSWORD '${name}'`);
    await queryOnce(server.url, `CREATE DATABASE ${name} OWNER ${name}`);
    const address = `127.0.0.1:${server.port}/${name}`;
    const url = `postgres://${name}:${name}@${address}`;
    const query = (sql: string, values?: unknown[]) => queryOnce(url, sql, values);
    if (schema) await query(schema);
    return { name, url, superuserUrl: `postgres://postgres@${address}`, query };
  }

  return { ...server, createDatabase };
}
