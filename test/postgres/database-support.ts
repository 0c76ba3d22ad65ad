import { Client } from 'pg';
import {
  install,
  readChanges,
  readWatched,
  type Change,
} from '../../src/integrations/postgres/database/index.js';
import { Selection } from '../../src/integrations/postgres/selection.js';
import { hashOf } from '../../src/integrations/postgres/tags.js';
import { startPostgres, type TestPostgres } from '../support/postgres.js';

export const ALL = new Selection(undefined);
export const POSTS = `CREATE TABLE post (id int PRIMARY KEY, author int, body text); CREATE INDEX ON post (author);`;

/** A change as `follow` shows it. With no keys it is of any row. */
export const change = (table: string, keys?: [column: string, value: string | number][]) => ({
  table,
  keys: keys?.map(([column, value]) => `${column}=${hashOf(String(value))}`).sort(),
});

/** Starts a server for the file, and closes each test's clients. */
export function usePostgres(settings: string[] = []) {
  let server: TestPostgres;
  const clients: Client[] = [];
  beforeAll(async () => void (server = await startPostgres({ settings })), 120_000);
  afterEach(() => Promise.all(clients.splice(0).map((client) => client.end())));
  afterAll(() => server.stop());

  async function connect(url: string) {
    const client = new Client(url).on('error', () => {});
    await client.connect();
    clients.push(client);
    return client;
  }

  async function create(schema: string) {
    const database = await server.createDatabase(schema);
    return { ...database, db: await connect(database.url) };
  }

  async function installed(schema = POSTS) {
    const database = await create(schema);
    expect(await install(database.db, ALL)).toEqual({ problems: [] });
    return { ...database, next: await follow(database.db) };
  }

  /** Connects as a new role with no rights. */
  async function stranger(database: { name: string; superuserUrl: string }) {
    const role = `${database.name}_other`;
    const admin = await connect(database.superuserUrl);
    await admin.query(`CREATE ROLE ${role} LOGIN PASSWORD 'other'`);
    return {
      role,
      admin,
      other: await connect(database.superuserUrl.replace('postgres@', `${role}:other@`)),
    };
  }

  return { server: () => server, connect, create, installed, stranger };
}

async function readNames(db: Client) {
  const { rows } = await db.query('SELECT oid, relname FROM pg_class');
  return new Map<number, string>(rows.map((row) => [row.oid, row.relname]));
}

/** Gives a function that reads the changes since its last call, or 'gap'. */
export async function follow(db: Client, since?: string) {
  let position = since ?? (await readChanges(db, undefined)).position;
  return async () => {
    const answer = await readChanges(db, position);
    position = answer.position;
    const names = await readNames(db);
    const show = ({ table, keys }: Change) => ({
      table: names.get(table),
      keys: keys?.map((key) => key.join('=')).sort(),
    });
    return answer.isGap ? 'gap' : answer.changes.map(show);
  };
}

export async function watched(db: Client) {
  const names = await readNames(db);
  const tables = (await readWatched(db))?.tables;
  return tables && Object.fromEntries([...tables].map(([oid, columns]) => [names.get(oid), columns]));
}
