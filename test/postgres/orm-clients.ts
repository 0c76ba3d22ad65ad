import { type EntityManager, EntitySchema as MikroSchema, MikroORM } from '@mikro-orm/postgresql';
import { eq } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import { Kysely, PostgresDialect } from 'kysely';
import { Pool } from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import { DataSource, EntitySchema } from 'typeorm';
import { PrismaClient, prismaOptions } from '../orm/prisma/client.cjs';

/** The same reads and writes through each ORM. Without `tx`, they run outside any transaction. */
export interface Orm {
  client: any;
  name(id: number, tx?: any): Promise<string>;
  titles(authorId: number): Promise<string[]>;
  /** The name of an article's author, through the relation. */
  byline(articleId: number): Promise<string>;
  rename(id: number, name: string, tx?: any): Promise<unknown>;
  move(articleId: number, authorId: number): Promise<unknown>;
  transaction(work: (tx: any) => Promise<unknown>): Promise<unknown>;
  close(): Promise<unknown>;
}

const id = { type: Number, primary: true };
const titlesOf = (rows: any[]) => rows.map((row) => row.title).sort();
const poolOf = (url: string, max: number) => new Pool({ connectionString: url, max });

export async function typeorm(url: string, poolSize: number, options = {}): Promise<Orm> {
  const entities = [
    new EntitySchema<any>({ name: 'authors', columns: { id, name: { type: String } } }),
    new EntitySchema<any>({
      name: 'articles',
      columns: { id, title: { type: String }, authorId: { type: Number, name: 'author_id' } },
      relations: { author: { type: 'many-to-one', target: 'authors', joinColumn: { name: 'author_id' } } },
    }),
  ];
  const client = await new DataSource({ type: 'postgres', url, entities, poolSize, ...options }).initialize();
  const { manager } = client;
  return {
    client,
    name: async (id, tx = manager) => (await tx.findOneBy('authors', { id })).name,
    titles: async (authorId) => titlesOf(await manager.findBy<any>('articles', { authorId })),
    byline: async (id) =>
      (await manager.findOne<any>('articles', { where: { id }, relations: { author: true } })).author.name,
    rename: (id, name, tx = manager) => tx.save('authors', { id, name }),
    move: (id, authorId) => manager.update('articles', id, { authorId }),
    transaction: (work) => client.transaction(work),
    close: () => client.destroy(),
  };
}

export async function prisma(url: string, max: number): Promise<Orm> {
  const client = new PrismaClient(prismaOptions({ connectionString: url, max }));
  return {
    client,
    name: async (id, tx = client) => (await tx.author.findUnique({ where: { id } })).name,
    titles: async (authorId) => titlesOf(await client.article.findMany({ where: { authorId } })),
    byline: async (id) =>
      (await client.article.findUnique({ where: { id }, include: { author: true } })).author.name,
    rename: (id, name, tx = client) => tx.author.update({ where: { id }, data: { name } }),
    move: (id, authorId) => client.article.update({ where: { id }, data: { authorId } }),
    transaction: (work) => client.$transaction(work, { maxWait: 20_000, timeout: 20_000 }),
    close: () => client.$disconnect(),
  };
}

export async function mikroOrm(clientUrl: string, max: number, options = {}): Promise<Orm> {
  const key = { type: 'number', primary: true };
  const entities = [
    new MikroSchema<any>({
      name: 'Author',
      tableName: 'authors',
      properties: {
        id: key,
        name: { type: 'string' },
        articles: { kind: '1:m', entity: 'Article', mappedBy: 'author' },
      },
    }),
    new MikroSchema<any>({
      name: 'Article',
      tableName: 'articles',
      properties: {
        id: key,
        title: { type: 'string' },
        author: { kind: 'm:1', entity: 'Author', ref: true },
      },
    }),
  ];
  const client = await MikroORM.init({ clientUrl, entities, pool: { min: 0, max }, ...options });
  const fork = (): EntityManager => client.em.fork();
  return {
    client,
    name: async (id, em = fork()) => (await em.findOne('Author', id)).name,
    titles: async (author) => titlesOf(await fork().find<any>('Article', { author })),
    byline: async (id) =>
      (await fork().findOne<any, any>('Article', id, { populate: ['author'] })).author.unwrap().name,
    async rename(id, name, em = fork()) {
      (await em.findOne('Author', id)).name = name;
      await em.flush();
    },
    move: (id, author) => fork().nativeUpdate<any>('Article', id, { author }),
    transaction: (work) => fork().transactional(work),
    close: () => client.close(),
  };
}

async function sequelize(url: string, max: number): Promise<Orm> {
  const define = { timestamps: false, underscored: true };
  const client = new Sequelize(url, { logging: false, pool: { max }, define });
  const Author: any = client.define('author', { name: DataTypes.TEXT });
  const Article: any = client.define('article', { title: DataTypes.TEXT });
  Article.belongsTo(Author);
  return {
    client,
    name: async (id, transaction) => (await Author.findByPk(id, { transaction })).name,
    titles: async (authorId) => titlesOf(await Article.findAll({ where: { authorId } })),
    byline: async (id) => (await Article.findByPk(id, { include: Author })).author.name,
    rename: (id, name, transaction) => Author.update({ name }, { where: { id }, transaction }),
    move: (id, authorId) => Article.update({ authorId }, { where: { id } }),
    transaction: (work) => client.transaction(work),
    close: () => client.close(),
  };
}

export async function drizzleOrm(url: string, max: number, options = {}): Promise<Orm> {
  const authors = pgTable('authors', { id: integer(), name: text() });
  const articles = pgTable('articles', { id: integer(), title: text(), authorId: integer('author_id') });
  const client = drizzle(poolOf(url, max), options);
  return {
    client,
    name: async (id, tx = client) => (await tx.select().from(authors).where(eq(authors.id, id)))[0].name,
    titles: async (id) => titlesOf(await client.select().from(articles).where(eq(articles.authorId, id))),
    async byline(id) {
      const joined = client.select().from(articles).innerJoin(authors, eq(authors.id, articles.authorId));
      return (await joined.where(eq(articles.id, id)))[0].authors.name;
    },
    rename: (id, name, tx = client) => tx.update(authors).set({ name }).where(eq(authors.id, id)),
    move: (id, authorId) => client.update(articles).set({ authorId }).where(eq(articles.id, id)),
    transaction: (work) => client.transaction(work),
    close: () => client.$client.end(),
  };
}

async function kysely(url: string, max: number): Promise<Orm> {
  const client = new Kysely<any>({ dialect: new PostgresDialect({ pool: poolOf(url, max) }) });
  return {
    client,
    name: async (id, tx = client) =>
      (await tx.selectFrom('authors').select('name').where('id', '=', id).executeTakeFirst()).name,
    titles: async (id) =>
      titlesOf(await client.selectFrom('articles').select('title').where('author_id', '=', id).execute()),
    async byline(id) {
      const joined = client.selectFrom('articles').innerJoin('authors', 'authors.id', 'articles.author_id');
      return (await joined.select('name').where('articles.id', '=', id).executeTakeFirst()).name;
    },
    rename: (id, name, tx = client) => tx.updateTable('authors').set({ name }).where('id', '=', id).execute(),
    move: (id, to) => client.updateTable('articles').set({ author_id: to }).where('id', '=', id).execute(),
    transaction: (work) => client.transaction().execute(work),
    close: () => client.destroy(),
  };
}

export const ORMS: [string, (url: string, poolSize: number) => Promise<Orm>][] = [
  ['TypeORM', typeorm],
  ['Prisma', prisma],
  ['MikroORM', mikroOrm],
  ['Sequelize', sequelize],
  ['Drizzle', drizzleOrm],
  ['Kysely', kysely],
];
