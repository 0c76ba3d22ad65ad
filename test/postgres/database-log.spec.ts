import type { Client } from 'pg';
import {
  covers,
  install,
  prune,
  readChanges,
  uninstall,
} from '../../src/integrations/postgres/database/index.js';
import { ALL, change, follow, usePostgres } from './database-support.js';

const { connect, installed, server } = usePostgres(['autovacuum=off']);
const post = (id: number) => change('post', [['id', id]]);
const positionOf = async (db: Client) => (await readChanges(db, undefined)).position;
const logSize = async (db: Client) =>
  (await db.query("SELECT FROM method_cache.log WHERE xid <> '0'")).rowCount;

async function pruneLater(db: Client) {
  await db.query("UPDATE method_cache.state SET marked_at = marked_at - interval '1 minute'");
  await prune(db);
}

/** Each subtransaction that writes takes an id. */
const useUpIds = (db: Client, count: number) =>
  db.query(`CREATE TEMP TABLE IF NOT EXISTS scratch (a int);
    DO $$ BEGIN FOR i IN 1..${count} LOOP
      BEGIN INSERT INTO scratch VALUES (1); RAISE 'undo'; EXCEPTION WHEN OTHERS THEN END;
    END LOOP; END $$`);

describe('reading the log', () => {
  it('gives commits that come in the opposite order to their start, once each', async () => {
    const { db, next, url } = await installed();
    const slow = await connect(url);
    await slow.query('BEGIN; SAVEPOINT s; INSERT INTO post VALUES (1)');
    await db.query('INSERT INTO post VALUES (2)');
    expect(await next()).toEqual([post(2)]);
    const before = await positionOf(db);
    await slow.query('COMMIT');
    expect(await next()).toEqual([post(1)]);
    expect(await next()).toEqual([]);

    const { position, changes } = await readChanges(db, before);
    const { transaction } = changes[0];
    expect(covers(position, before, transaction)).toBe(true);
    expect(covers(before, position, transaction)).toBe(false);
    expect(covers(position, `x${before.slice(1)}`, transaction)).toBe(false);
    expect(covers('damaged', 'damaged', transaction)).toBe(false);
  });

  it("keeps a long transaction's change through pruning, and doesn't scan it meanwhile", async () => {
    const { db, next, url } = await installed();
    const slow = await connect(url);
    await slow.query('BEGIN; INSERT INTO post VALUES (1)');
    for (const id of [2, 3, 4]) {
      await db.query('INSERT INTO post VALUES ($1)', [id]);
      expect(await next()).toEqual([post(id)]);
      await pruneLater(db);
    }
    expect(await logSize(db)).toBe(1);

    const [epoch, snapshot] = (await positionOf(db)).split('/');
    const count = `SELECT pg_stat_get_xact_tuples_returned('method_cache.log'::regclass)
      + pg_stat_get_xact_tuples_returned('method_cache.log_xid'::regclass) AS n`;
    const results: any = await db.query(
      `${count}; SELECT method_cache.changes('${epoch}', '${snapshot}'); ${count}`,
    );
    // Only the entry that marks the log as intact.
    expect(results[2].rows[0].n - results[0].rows[0].n).toBe(1);

    await slow.query('COMMIT');
    expect(await next()).toEqual([post(1)]);
    await pruneLater(db);
    await pruneLater(db);
    expect(await logSize(db)).toBe(0);
  });

  it('goes on with no gap for as long as someone reads', async () => {
    const { db, next } = await installed();
    for (const id of [1, 2]) {
      await useUpIds(db, 55_000);
      await db.query('INSERT INTO post VALUES ($1)', [id]);
      expect(await next()).toEqual([post(id)]);
    }
  }, 60_000);
});

describe('a gap', () => {
  it('is what a missing or damaged position gets', async () => {
    const { db } = await installed();
    const [epoch] = (await positionOf(db)).split('/');
    const snapshots = [
      '',
      '0:0:',
      '9:5:',
      '5:9:9',
      '5:9:7,6',
      '4294967296:4294967296:',
      '99999999:99999999:',
      "1:1:'",
    ];
    for (const since of [undefined, '', "'", ...snapshots.map((snapshot) => `${epoch}/${snapshot}`)]) {
      expect(await readChanges(db, since)).toMatchObject({ isGap: true, changes: [] });
    }
  });

  it('follows the pruning of what a reader had not read', async () => {
    const { db, next, url } = await installed();
    const slow = await connect(url);
    await slow.query('BEGIN; INSERT INTO post VALUES (1)');
    await db.query('INSERT INTO post VALUES (2)');
    const later = await follow(db);
    await slow.query('COMMIT');
    await prune(db);
    await prune(db);
    expect(await logSize(db)).toBe(2);
    await pruneLater(db);
    await pruneLater(db);
    expect([await next(), await later(), await next()]).toEqual(['gap', 'gap', []]);
  });

  it('follows a time with no reader, in which the log stops growing', async () => {
    const { db, next, url } = await installed();
    const slow = await connect(url);
    await useUpIds(db, 100_001);
    await db.query('INSERT INTO post VALUES (1)');
    await slow.query('BEGIN; INSERT INTO post VALUES (2)');
    expect(await logSize(db)).toBe(0);
    expect(await next()).toBe('gap');
    // The open transaction logged nothing, so its commit is a gap too.
    await next();
    await db.query('INSERT INTO post VALUES (3)');
    expect(await next()).toEqual([post(3)]);
    await slow.query('COMMIT');
    expect([await next(), await next()]).toEqual(['gap', []]);
  }, 60_000);

  it('stands in for too many changes', async () => {
    const { db, next } = await installed();
    await db.query('DO $$ BEGIN FOR i IN 1..20001 LOOP INSERT INTO post VALUES (i); END LOOP; END $$');
    expect([await next(), await next()]).toEqual(['gap', []]);
  }, 60_000);

  it.each([
    'TRUNCATE method_cache.log',
    'DELETE FROM method_cache.log',
    'DELETE FROM method_cache.state',
    'ALTER SEQUENCE method_cache.lease RESTART',
  ])('follows %s, which fails no write', async (sql) => {
    const { db, next } = await installed();
    await db.query(`INSERT INTO post VALUES (1); ${sql}; INSERT INTO post VALUES (2)`);
    expect(await next()).toBe('gap');
    await db.query('INSERT INTO post VALUES (3)');
    expect(await next()).toEqual([post(3)]);
  });

  it('follows a reinstall', async () => {
    const { db, next } = await installed();
    await uninstall(db);
    await expect(next()).rejects.toThrow('method_cache');
    await install(db, ALL);
    expect(await next()).toBe('gap');
  });

  it('is what a copy of the database gives', async () => {
    const { db, name, superuserUrl } = await installed();
    const position = await positionOf(db);
    await db.end();
    await (await connect(server().url)).query(`CREATE DATABASE copy TEMPLATE ${name}`);
    const next = await follow(await connect(superuserUrl.replace(name, 'copy')), position);
    expect([await next(), await next()]).toEqual(['gap', []]);
  });

  it('follows a crash', async () => {
    const { db, url } = await installed();
    const position = await positionOf(db);
    await server().restart();
    const again = await connect(url);
    await again.query('INSERT INTO post VALUES (1)');
    const next = await follow(again, position);
    expect(await next()).toBe('gap');
    await again.query('INSERT INTO post VALUES (2)');
    expect(await next()).toEqual([post(2)]);
  }, 60_000);
});
