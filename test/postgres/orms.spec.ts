import { setImmediate } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import DataLoader from 'dataloader';
import { Cached, CacheType } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { CachePostgresModule } from 'nestjs-method-cache/postgres';
import { overPostgresJs } from '../orm/drizzle-postgres-js.js';
import { TABLES } from '../orm/prisma/client.cjs';
import { closeApps, createApp } from '../support/app.js';
import { startPostgres, type TestDatabase, type TestPostgres } from '../support/postgres.js';
import { drizzleOrm, mikroOrm, type Orm, ORMS, prisma, typeorm } from './orm-clients.js';

const IDS = Array.from({ length: 50 }, (_, index) => index + 1);
const ROWS = `
  delete from articles; delete from authors;
  insert into authors select n, 'author ' || n from generate_series(1, 50) n;
  insert into articles (id, title, price, author_id) select n, 'article ' || n, 1, n from generate_series(1, 3) n;
`;

let postgres: TestPostgres;
let database: TestDatabase;
let orm: Orm | undefined;
/** The keys whose method ran. */
let loads: string[];
let reads: Reads;

@Injectable()
class Reads {
  @Cached({ cacheType: CacheType.LOCAL, expire: '1h', track: true, key: '#key' })
  async cached(key: string, read: () => Promise<unknown>) {
    loads.push(key);
    return read();
  }
}

const cached = (key: string, read: () => Promise<unknown>) => reads.cached(key, read);
const name = (id: number, tx?: unknown) => cached(`name ${id}`, () => orm.name(id, tx));
const titles = (id: number) => cached(`titles ${id}`, () => orm.titles(id));
const byline = (id: number) => cached(`byline ${id}`, () => orm.byline(id));

async function boot(made: Promise<Orm>, imports = []) {
  orm = await made;
  const app = await createApp([Reads, { provide: 'client', useValue: orm.client }], undefined, {
    imports: [CachePostgresModule.forRoot({ url: database.url, install: true }), ...imports],
  });
  reads = app.get(Reads);
  return app;
}

async function expectSoon(read: () => Promise<unknown>, value: unknown) {
  const deadline = Date.now() + 10_000;
  while ((await read()) !== value && Date.now() < deadline) await setImmediate();
  expect(await read()).toBe(value);
}

async function expectHit(read: () => Promise<unknown>, value: unknown) {
  loads = [];
  expect(await read()).toEqual(value);
  expect(loads).toEqual([]);
}

beforeAll(async () => {
  postgres = await startPostgres();
  database = await postgres.createDatabase(`${TABLES} create index on articles (author_id);`);
}, 120_000);
afterAll(() => postgres.stop());
beforeEach(() => ((loads = []), database.query(ROWS)));
afterEach(async () => {
  await closeApps();
  await orm?.close();
  orm = undefined;
});

describe.each(ORMS)('%s', (_, connect) => {
  it('reloads a row that is read by its key when that row changes, and only then', async () => {
    const { logs } = await boot(connect(database.url, 4));
    expect(await name(1)).toBe('author 1');
    await orm.rename(2, 'other');
    await expectHit(() => name(1), 'author 1');
    await orm.rename(1, 'through the ORM');
    expect(await name(1)).toBe('through the ORM');
    await database.query("update authors set name = 'by another client' where id = 1");
    await expectSoon(() => name(1), 'by another client');
    expect([...logs.warn, ...logs.error]).toEqual([]);
  });

  it('reloads both parents of a row that moves, and no third', async () => {
    await boot(connect(database.url, 4));
    for (const id of [1, 2, 3]) await titles(id);
    await orm.move(1, 2);
    expect([await titles(1), await titles(2)]).toEqual([[], ['article 1', 'article 2']]);
    await expectHit(() => titles(3), ['article 3']);
    await database.query('delete from articles where id = 3');
    await expectSoon(async () => String(await titles(3)), '');
  });

  it('depends on both sides of a relation', async () => {
    await boot(connect(database.url, 4));
    await byline(1);
    await expectHit(() => byline(1), 'author 1');
    await orm.rename(1, 'new');
    expect(await byline(1)).toBe('new');
    await orm.move(1, 2);
    expect(await byline(1)).toBe('author 2');
  });

  it.each([
    ['without', []],
    ['with', [CacheOrmModule]],
  ])('shows a change only to its transaction until the commit, %s CacheOrmModule', async (_, imports) => {
    await boot(connect(database.url, 4), imports);
    const change = (to: string, end: () => void) =>
      orm.transaction(async (tx) => {
        await orm.rename(1, to, tx);
        expect(await name(1, tx)).toBe(to);
        end();
      });
    await name(1);
    const rollBack = () => {
      throw new Error('roll back');
    };
    await expect(change('undone', rollBack)).rejects.toThrow('roll back');
    expect(await name(1)).toBe('author 1');
    await change('committed', () => {});
    expect(await name(1)).toBe('committed');
    await expectHit(() => name(1), 'committed');
  });

  it('gives each of 50 loads on one connection its own reads', async () => {
    await boot(connect(database.url, 1));
    const all = () => Promise.all(IDS.map((id) => name(id)));
    const expected = IDS.map((id) => `author ${id}`);
    expect(await all()).toEqual(expected);
    await expectHit(all, expected);
    await orm.rename(25, (expected[24] = 'new'));
    expect(await all()).toEqual(expected);
    expect(loads).toEqual(['name 25']);
  });
});

describe("Prisma's batches", () => {
  const find = (id: number, tx = orm.client) => tx.author.findUnique({ where: { id } });

  it.each<[string, (id: number) => Promise<any>]>([
    ['findUnique', (id) => find(id)],
    ['an extended client', (id) => find(id, orm.client.$extends({}))],
    ['an array transaction', async (id) => (await orm.client.$transaction([find(id), find(id + 10)]))[0]],
    ['an interactive transaction', (id) => orm.transaction((tx) => find(id, tx))],
  ])('leave each load its own reads: %s', async (_, read) => {
    await boot(prisma(database.url, 4));
    const one = (id: number) => cached(`name ${id}`, async () => (await read(id)).name);
    const all = async () => (await Promise.all([orm.name(4), one(1), one(2), one(3)])).slice(1);
    await all();
    await orm.rename(4, 'untracked');
    await expectHit(all, ['author 1', 'author 2', 'author 3']);
    await orm.rename(2, 'new');
    expect(await all()).toEqual(['author 1', 'new', 'author 3']);
    expect(loads).toEqual(['name 2']);
  });
});

describe("MikroORM's identity map", () => {
  const article = (em, options?) => em.findOne('Article', 1, options);

  it.each<[string, (em: any, author: any) => Promise<any>]>([
    ['findOne', (em) => em.findOne('Author', 1)],
    ['find', async (em) => (await em.find('Author', { id: 1 }))[0]],
    ['a join', async (em) => (await article(em, { populate: ['author'] })).author.unwrap()],
    ['populate', async (em) => (await em.populate(await article(em), ['author'])).author.unwrap()],
    ['Reference.load', (_, author) => author.articles[0].author.load()],
    ['Collection.load', async (_, author) => (await author.articles.load()).owner],
  ])("keeps an older entity's data out of the cache, and its changes unsaved: %s", async (_, read) => {
    await boot(mikroOrm(database.url, 4, { flushMode: 'commit' }));
    const em = orm.client.em.fork();
    const author = await em.findOne('Author', 1, { populate: ['articles'] });
    author.name = 'unsaved';
    expect(await cached('name 1', async () => (await read(em, author)).name)).toBe('unsaved');
    expect(await name(1)).toBe('author 1');
    await em.flush();
    expect(await name(1)).toBe('unsaved');
  });

  it('does not store a load whose reference was filled by other code', async () => {
    await boot(mikroOrm(database.url, 4));
    const em = orm.client.em.fork();
    let fill: () => void;
    const filled = new Promise<void>((resolve) => (fill = resolve)).then(() => orm.name(1, em));
    await cached('byline 1', async () => {
      const { author } = await article(em);
      await (fill(), filled);
      await setImmediate();
      return author.unwrap().name;
    });
    await orm.rename(1, 'new');
    expect(await byline(1)).toBe('new');
  });

  it('stores a load that meets only its own entities, or reads past the map', async () => {
    await boot(mikroOrm(database.url, 4));
    const em = orm.client.em.fork();
    await orm.name(2, em);
    await cached('name 1', async () => (await orm.name(1, em), orm.name(1, em)));
    await cached('name 2', async () => (await em.findOne('Author', 2, { disableIdentityMap: true })).name);
    await expectHit(() => Promise.all([name(1), name(2)]), ['author 1', 'author 2']);
  });

  it("leaves each load its own reads with MikroORM's dataloader", async () => {
    await boot(mikroOrm(database.url, 4, { dataloader: true }));
    const all = (em = orm.client.em.fork()) => {
      const read = async (id: number) => {
        const author = await em.getReference('Author', id, { wrapped: true }).load();
        return `${author.name}: ${(await author.articles.loadItems()).length}`;
      };
      return Promise.all([1, 2].map((id) => cached(`author ${id}`, () => read(id))));
    };
    await all();
    await expectHit(all, ['author 1: 1', 'author 2: 1']);
    await orm.move(3, 2);
    expect(await all()).toEqual(['author 1: 1', 'author 2: 2']);
  });
});

describe("an ORM's own query cache", () => {
  let kept: any;
  const get = async () => kept;
  const keep = async (rows: unknown) => void (kept = rows);
  const none = async () => {};
  const provider = () => ({
    connect: none,
    disconnect: none,
    getFromCache: get,
    storeInCache: keep,
    isExpired: () => false,
  });
  const cache = { strategy: () => 'all', get, put: (_, rows) => keep(rows), onMutate: none };
  const adapter = class {
    get = get;
    set = (_, rows) => keep(rows);
  };

  it.each<[string, (url: string) => Promise<Orm>]>([
    ['TypeORM', (url) => typeorm(url, 4, { cache: { alwaysEnabled: true, provider } })],
    ['Drizzle', (url) => drizzleOrm(url, 4, { cache })],
    ['MikroORM', (url) => mikroOrm(url, 4, { resultCache: { global: true, adapter } })],
  ])('keeps what it answers from being stored: %s', async (_, connect) => {
    kept = undefined;
    await boot(connect(database.url));
    await orm.name(1);
    await database.query("update authors set name = 'new' where id = 1");
    expect(await name(1)).toBe('author 1');
    kept = undefined;
    expect(await name(1)).toBe('new');
  });
});

describe('a DataLoader', () => {
  const createLoader = () =>
    new DataLoader<number, string>(async (ids) => {
      const names = [];
      for (const id of ids) names.push(await orm.name(id));
      return names;
    });
  const through = (loader: DataLoader<number, string>, id: number, key = `name ${id}`) =>
    cached(key, async () => (await loader.load(id), loader.load(id)));

  it('runs a batch beneath the loads of all its callers', async () => {
    await boot(drizzleOrm(database.url, 4));
    const all = (loader = createLoader()) =>
      Promise.all([loader.load(3), through(loader, 1), through(loader, 2), through(loader, 1, 'again')]);
    await all();
    await expectHit(all, ['author 3', 'author 1', 'author 2', 'author 1']);
    await orm.rename(1, 'new');
    expect(await all()).toEqual(['author 3', 'new', 'author 2', 'new']);
  });

  it('keeps an answer from its memo from being stored', async () => {
    await boot(drizzleOrm(database.url, 4));
    const loader = createLoader().prime(2, 'primed');
    await loader.load(1);
    await orm.rename(1, 'new');
    expect([await through(loader, 1), await through(loader, 2)]).toEqual(['author 1', 'primed']);
    expect([await name(1), await name(2)]).toEqual(['new', 'author 2']);
  });
});

describe('a client that does not use pg', () => {
  it.each([
    ['a Drizzle database on postgres.js', (db) => db],
    ['a postgres.js client', (db) => db.$client],
  ])('is named in one warning: %s', async (words, clientOf) => {
    const db = overPostgresJs(database.url);
    const { logs } = await boot(
      Promise.resolve({ client: clientOf(db), close: () => db.$client.end() } as Orm),
    );
    expect(logs.warn).toEqual([expect.stringContaining(`can't see the queries of ${words}.`)]);
  });

  it('is named in one warning: pg-native', async () => {
    jest.doMock('pg-native', () => class {}, { virtual: true });
    const pool = new (jest.requireActual('pg').native.Pool)();
    const { logs } = await boot(Promise.resolve({ client: pool, close: () => pool.end() } as Orm));
    expect(logs.warn).toEqual([expect.stringContaining("can't see the queries of a pg-native client.")]);
  });
});
