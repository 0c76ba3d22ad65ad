import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import axios from 'axios';
import mongoose from 'mongoose';
import { Cached } from 'nestjs-method-cache';
import { DataTypes, Sequelize } from 'sequelize';
import { createApp } from '../support/app.js';
import { createEcho } from './echo.js';

async function messageFor(value) {
  const app = await createEcho();
  expect(await app.roundTrip({ rows: [value] })).toBe('a miss');
  expect(app.logs.error).toHaveLength(1);
  return app.logs.error[0];
}

it('names `.lean()` for a Mongoose document', async () => {
  const User = new mongoose.Mongoose().model(
    'User',
    new mongoose.Schema({ name: String }, { autoCreate: false }),
  );
  expect(await messageFor(User.hydrate({ name: 'Ada' }))).toMatch(
    /value\.rows\[0\] is a Mongoose document.*\.lean\(\).*CacheOrmModule/,
  );
});

it('caches a plain Sequelize instance, and names the fix for one with an include', async () => {
  const sequelize = new Sequelize({ dialect: 'postgres' });
  const [User, Team] = ['User', 'Team'].map((name) => sequelize.define(name, { name: DataTypes.STRING }));
  User.belongsTo(Team);
  const hit = await (await createEcho()).roundTrip(User.build({ name: 'Ada' }));
  expect([hit instanceof User, hit.name]).toEqual([true, 'Ada']);
  expect(await messageFor(User.build({ Team: { name: 'A' } }, { include: [Team] }))).toMatch(
    /value\.rows\[0\] is a Sequelize instance.*raw: true.*plain: true.*CacheOrmModule/,
  );
});

it('names `toObject()` for a managed MikroORM entity', async () => {
  class Note {
    id: number;
    text: string;
  }
  const properties = { id: { type: 'number', primary: true }, text: { type: 'string' } } as const;
  const entities = [new EntitySchema({ class: Note, properties })];
  const orm = MikroORM.initSync({ entities, dbName: 'unused', connect: false });
  expect(await messageFor(orm.em.fork().map(Note, { id: 1, text: 'a' }))).toMatch(
    /value\.rows\[0\] is a MikroORM entity.*toObject\(\)/,
  );
  await orm.close();
});

it('names `data` for an Axios response', async () => {
  const server = createServer((_, response) => response.setHeader('connection', 'close').end('hello'));
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  try {
    const response = await axios.get(`http://127.0.0.1:${(server.address() as AddressInfo).port}`, {
      proxy: false,
    });
    expect(await messageFor(response)).toMatch(/value\.rows\[0\] is an Axios response.*`data`/);
  } finally {
    server.close();
  }
});

it('counts every refusal, and logs one line for each method', async () => {
  class Jobs {
    @Cached({ name: 'jobs' })
    async first(_id) {
      return { run() {} };
    }

    @Cached({ name: 'jobs' })
    async second(_id) {
      return new WeakMap();
    }
  }
  const app = await createApp([Jobs]);
  for (const id of [1, 2, 3])
    await app
      .get(Jobs)
      .first(id)
      .then(() => app.get(Jobs).second(id));
  expect(app.manager.stats()).toMatchObject([{ refusals: 6 }]);
  expect(app.logs.error).toEqual([
    expect.stringContaining('Jobs.first'),
    expect.stringContaining('Jobs.second'),
  ]);
});
