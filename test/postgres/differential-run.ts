import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { Pool } from 'pg';
import { CachePostgresModule } from '../../src/integrations/postgres/index';
import { createApp } from '../support/app';
import { startPostgres } from '../support/postgres';
import { SCHEMA, Statements } from './differential-statements';

const QUERIES_AT_ONCE = 20;
const READS_FOR_EACH_WRITE = 5;
const READS_FOR_EACH_QUERY = 20;

/** Reads through a cached method and straight from the database, between writes, and compares the answers. */
export async function runDifferential(seed: number, reads: number) {
  const server = await startPostgres({ settings: ['jit=off'] });
  const { url } = await server.createDatabase(SCHEMA);
  const pool = new Pool({ connectionString: url });
  const answer = async (text: string, values: unknown[]) =>
    (await pool.query(text, values)).rows.map((row) => JSON.stringify(row)).sort();
  let loads = 0;

  @Injectable()
  class Reader {
    @Cached()
    async read(text: string, values: unknown[]) {
      loads++;
      return answer(text, values);
    }
  }

  const statements = new Statements(seed);
  async function write() {
    const text = statements.write();
    await pool.query(text).catch((error) => {
      // Generated writes break constraints now and then.
      if (!error.code?.startsWith('23')) throw error;
    });
    return text;
  }

  let app: Awaited<ReturnType<typeof createApp>>;
  try {
    for (let count = 0; count < 200; count++) await write();
    app = await createApp([Reader], {}, { imports: [CachePostgresModule.forRoot({ url, install: true })] });
    const queries = Array.from({ length: QUERIES_AT_ONCE }, () => statements.query());
    const differences = [];
    let lastWrite: string;
    for (let count = 0; count < reads && differences.length < 3; count++) {
      if (count % READS_FOR_EACH_WRITE === 0) lastWrite = await write();
      if (count % READS_FOR_EACH_QUERY === 0) queries[statements.below(QUERIES_AT_ONCE)] = statements.query();
      const { text, values } = queries[statements.below(QUERIES_AT_ONCE)];
      const cached = await app.get(Reader).read(text, values);
      const actual = await answer(text, values);
      if (cached.join() !== actual.join())
        differences.push({ count, text, values, lastWrite, cached, actual });
    }
    return { differences, hitRate: 1 - loads / reads, warnings: [...app.logs.warn, ...app.logs.error] };
  } finally {
    await app?.close();
    await pool.end();
    await server.stop();
  }
}
