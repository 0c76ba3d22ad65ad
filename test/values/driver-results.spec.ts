import { Pool } from 'pg';
import postgres from 'postgres';
import { Prisma, PrismaClient, prismaOptions, TABLES } from '../orm/prisma/client.cjs';
import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();
let server: TestPostgres;
let pool: Pool;
let sql: postgres.Sql;
let prisma;

beforeAll(async () => {
  server = await startPostgres();
  const { url } = await server.createDatabase(TABLES);
  [pool, sql, prisma] = [
    new Pool({ connectionString: url }),
    postgres(url),
    new PrismaClient(prismaOptions(url)),
  ];
  await prisma.author.create({ data: { id: 1, name: 'Ada' } });
  await prisma.article.create({ data: { id: 1, title: 'Notes', price: '12.5', authorId: 1 } });
});

afterAll(async () => {
  await Promise.all([pool?.end(), sql?.end(), prisma?.$disconnect()]);
  await server.stop();
});

const withLabels = () =>
  prisma.$extends({
    result: {
      author: { label: { needs: { name: true }, compute: ({ name }) => `by ${name}` } },
      article: { doubled: { needs: { price: true }, compute: ({ price }) => price.times(2) } },
    },
  });

describe.each(SHARED_TYPES)('a %s cache', (cacheType) => {
  const roundTrip = async (value) => (await createEcho({ cacheType }, redis.options())).roundTrip(value);

  it.each([undefined, 'array'])("holds pg's result, with the row mode %s", async (rowMode) => {
    const text = "SELECT id, created_at, interval '1 day' AS span, 'a'::bytea AS bytes FROM articles";
    const result = await pool.query({ text, rowMode } as any);
    const hit = await roundTrip(result);
    expect(hit.constructor).toBe(result.constructor);
    expect([hit.command, hit.rowCount, hit.rows, hit.fields]).toEqual([
      'SELECT',
      1,
      result.rows,
      result.fields,
    ]);
  });

  it("holds postgres.js's result, without the connection's secret", async () => {
    const result = await sql`SELECT id, created_at FROM articles WHERE id = ${1}`;
    const hit = await roundTrip(result);
    expect(hit.constructor).toBe(result.constructor);
    expect([[...hit], hit.count, hit.command, hit.state]).toEqual([[...result], 1, 'SELECT', null]);
    expect(hit.columns).toMatchObject([{ name: 'id', type: 23 }, { name: 'created_at' }]);
    expect(hit.statement.string).toBe(result.statement.string);
  });

  it("holds the rows of Prisma's result extension, with their computed fields", async () => {
    const [hit] = await roundTrip(await withLabels().article.findMany({ include: { author: true } }));
    expect(hit.author).toStrictEqual({ id: 1, name: 'Ada', label: 'by Ada' });
    expect([Prisma.Decimal.isDecimal(hit.price), hit.doubled.toFixed(1)]).toEqual([true, '25.0']);
  });

  it('reveals no field that only a computed one needed', async () => {
    const row = await withLabels().author.findFirst({ select: { label: true } });
    expect(await roundTrip(row)).toStrictEqual({ label: 'by Ada' });
    const omitting = await withLabels().author.findFirst({ omit: { name: true } });
    expect(await roundTrip(omitting)).toStrictEqual({ id: 1, label: 'by Ada' });
  });

  it("holds a driver's error inside a result", async () => {
    const error = await pool.query('SELECT nothing').catch((thrown) => thrown);
    const hit = await roundTrip({ error });
    expect([hit.error.constructor, hit.error.code, hit.error.stack]).toEqual([
      error.constructor,
      '42703',
      error.stack,
    ]);
  });
});

it('refuses a Prisma row whose extension adds a method', async () => {
  const client = prisma.$extends({ result: { author: { save: { needs: {}, compute: () => () => 1 } } } });
  const app = await createEcho();
  expect(await app.roundTrip(await client.author.findFirst())).toBe('a miss');
  expect(app.logs.error).toEqual([expect.stringContaining('value.save is a function')]);
});
