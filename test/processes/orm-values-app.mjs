// A Nest app on the built package. It makes the calls that its arguments name, prints what each gave, and ends.
import 'reflect-metadata';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ObjectId } from 'bson';
import { Decimal } from 'decimal.js';
import moment from 'moment-timezone';
import { Cached, CacheModule } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import pg from 'pg';
import { DataTypes, Sequelize } from 'sequelize';
import prismaClient from '../orm/prisma/client.cjs';

const [redis, url, ...ids] = process.argv.slice(2);
const pool = new pg.Pool({ connectionString: url });
const prisma = new prismaClient.PrismaClient(prismaClient.prismaOptions(url)).$extends({
  result: { article: { loud: { needs: { title: true }, compute: ({ title }) => title.toUpperCase() } } },
});

class Db {
  sequelize = new Sequelize(url, { logging: false, define: { timestamps: false } });
  Author = this.sequelize.define('author', { name: DataTypes.TEXT });
  Article = this.sequelize.define('article', { title: DataTypes.TEXT });
  articles = this.Author.hasMany(this.Article, { foreignKey: 'author_id' });
}

/** How each kind of value is loaded, and what it must be able to do. */
const KINDS = {
  objectId: [(id) => ObjectId.createFromTime(id), (value) => [value instanceof ObjectId, value]],
  decimal: [(id) => new Decimal(id).div(3), (value) => [value instanceof Decimal, value.times(2)]],
  moment: [(id) => moment.tz(id, 'Europe/Paris'), (value) => value.add(6, 'months').format()],
  error: [
    (id) => ({ failed: new RangeError(`${id}`) }),
    ({ failed }) => [failed instanceof RangeError, `${failed}`],
  ],
  pg: [
    (id) => pool.query('SELECT * FROM articles WHERE id = $1', [id]),
    ({ rows, rowCount }) => [rows, rowCount],
  ],
  prisma: [
    (id) => prisma.article.findUnique({ where: { id }, include: { author: true } }),
    (row) => [row, row.loud, row.price.plus(1)],
  ],
  sequelize: [
    (id) => db.Author.findByPk(id, { include: db.Article }),
    async (author) => [author.toJSON(), await author.countArticles(), await author.articles[0].reload()],
  ],
};

const loaded = [];
class Values {
  async find(kind, id) {
    loaded.push(id);
    return KINDS[kind][0](id);
  }
}
const method = Object.getOwnPropertyDescriptor(Values.prototype, 'find');
Cached({ name: 'values', cacheType: 'BOTH', expire: '1h' })(Values.prototype, 'find', method);
Object.defineProperty(Values.prototype, 'find', method);

class AppModule {}
const imports = [CacheModule.forRoot({ redis, remoteTimeout: '5s' }), CacheOrmModule];
Module({ imports, providers: [Db, Values] })(AppModule);
const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error', 'warn'] });
const db = app.get(Db);

const results = {};
for (const id of ids.map(Number))
  for (const [kind, [, use]] of Object.entries(KINDS))
    results[kind] = await use(await app.get(Values).find(kind, id));
await app.close();
await Promise.all([pool.end(), prisma.$disconnect(), db.sequelize.close()]);
process.stdout.write(JSON.stringify({ loaded: [...new Set(loaded)], results }));
