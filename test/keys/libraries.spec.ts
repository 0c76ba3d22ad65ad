import Big from 'big.js';
import { ObjectId } from 'bson';
import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';
import moment from 'moment-timezone';
import mongoose from 'mongoose';
import { Cached, CacheInvalidate, CacheKey } from 'nestjs-method-cache';
import { Op, Sequelize, Transaction } from 'sequelize';
import { Prisma } from '../orm/prisma/client.cjs';
import { createApp } from '../support/app.js';
import { LIBRARIES } from '../support/released.js';
import { createNumberedCalls } from './numbered-calls.js';

const HEX = '65a1b2c3d4e5f60718293a4b';

it.each<[string, () => unknown[]]>([
  [
    'ObjectIds',
    () => [new ObjectId(HEX), new ObjectId('0'.repeat(24)), { id: new ObjectId(HEX) }, { id: HEX }],
  ],
  [
    'decimals',
    () => [new Decimal(1), new Prisma.Decimal(2), new (Decimal.clone({ precision: 2 }))(1), Big(1), 1],
  ],
  [
    'moments',
    () => [moment(0), moment(1), moment.utc(0), moment.tz(0, 'Asia/Tokyo'), moment(0).locale('fr')],
  ],
  ['operators', () => [{ [Op.gt]: 1 }, { [Op.lt]: 1 }, { gt: 1 }, {}, { [Op.or]: [{ a: { [Op.gt]: 1 } }] }]],
  ["Prisma's nulls", () => [Prisma.DbNull, Prisma.JsonNull, Prisma.AnyNull, null, {}].map((is) => ({ is }))],
])('gives equal %s one key, and different ones their own', async (_, make) => {
  const app = await createNumberedCalls();
  const numbers = [1, 2, 3, 4, 5].slice(0, make().length);
  expect(await app.callEach(...make(), ...make())).toEqual([...numbers, ...numbers]);
  expect(app.logs.error).toEqual([]);
});

it('keys a moment by its time, however it was made', async () => {
  const app = await createNumberedCalls();
  expect(await app.callEach(moment.utc(0), moment.utc('1970-01-01'))).toEqual([1, 1]);
});

it.each([moment, dayjs])('keeps the milliseconds of a date that `+` joins into a key', async (at: any) => {
  const app = await createNumberedCalls({ key: "'at:' + #p0" });
  expect(await app.callEach(at(1), at(2), at(1))).toEqual([1, 2, 1]);
});

it('runs a call with a transaction uncached', async () => {
  const transaction = new Transaction(new Sequelize({ dialect: 'postgres' }), {});
  expect(await (await createNumberedCalls()).callEach({ transaction }, { transaction })).toEqual([1, 2]);
});

describe('an ObjectId and its hex', () => {
  it('are one key, alone and as a part', async () => {
    const app = await createNumberedCalls();
    expect(await app.callEach(HEX, new ObjectId(HEX), new mongoose.Types.ObjectId(HEX))).toEqual([1, 1, 1]);
    expect([await app.call(HEX, 1), await app.call(new ObjectId(HEX), 1)]).toEqual([2, 2]);
  });

  it('are one tag', async () => {
    const app = await createNumberedCalls({ tags: '#p0' });
    await app.call(new ObjectId(HEX));
    expect(await app.call(HEX)).toBe(1);
    await app.manager.invalidateTags([HEX]);
    expect(await app.call(HEX)).toBe(2);
  });

  it("stay two keys under the user's codec", async () => {
    const codecs = [{ type: ObjectId, name: 'id', encode: String, decode: (hex) => new ObjectId(hex) }];
    const app = await createNumberedCalls({}, { codecs });
    expect(await app.callEach(HEX, new ObjectId(HEX), new ObjectId(HEX))).toEqual([1, 2, 2]);
  });
});

it('gives a luxon date that has been read the released key of a fresh one', () => {
  const date = DateTime.fromMillis(0, { zone: 'Europe/Paris', locale: 'fr' });
  const released = String(new LIBRARIES.released.CacheKey([date]));
  void [date.weekNumber, date.localWeekNumber, date.monthLong, date.toFormat('yyyy MMMM cccc a G')];
  expect(String(new CacheKey([date]))).toBe(released);
});

it("warns once when a writer's key differs from a reader's only in class", async () => {
  class FilterDto {
    team = 1;
  }
  class Users {
    @Cached({ name: 'users' })
    async find(_filter) {
      return 1;
    }

    @CacheInvalidate({ name: 'users', key: '#p0' })
    async touch(_filter) {}
  }
  const app = await createApp([Users]);
  const users = app.get(Users);
  await users.find(new FilterDto());
  await users.touch(new FilterDto());
  await users.touch({ other: 1 });
  expect(app.logs.warn).toEqual([]);
  await users.touch({ team: 1 });
  await users.touch({ team: 1 });
  expect(app.logs.warn).toEqual([expect.stringMatching(/Users\.touch.*FilterDto.*another class.*`key`/)]);
});
