import { NotFoundException } from '@nestjs/common';
import Big from 'big.js';
import BigNumber from 'bignumber.js';
import * as bson6 from 'bson';
import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';
import moment from 'moment-timezone';
import mongoose from 'mongoose';
import { Prisma } from '../orm/prisma/client.cjs';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();
const bson = mongoose.mongo.BSON;
const HEX = '65a1b2c3d4e5f60718293a4b';
const Rough = Decimal.clone({ precision: 3 });
const RoughBig = Object.assign(Big(), { DP: 2 });

class Declined extends Error {
  constructor(readonly code: number) {
    super('declined', { cause: new TypeError('no card') });
  }
}

const third = (number) => number.div(3).toString();
const dateOf = (date) => [date.valueOf(), date.format('LLLL Z'), date.clone().add(6, 'months').format()];
const errorOf = (error) => [
  error.message,
  error.stack,
  Object.entries(error),
  error.cause?.stack,
  `${error}`,
];

const VALUES: [string, any, (value: any) => unknown][] = [
  ["Mongoose's ObjectId", new mongoose.Types.ObjectId(HEX), (id) => [id.toHexString(), id.equals(HEX)]],
  ["bson 6's ObjectId", new bson6.ObjectId(HEX), String],
  ['a Decimal128', bson.Decimal128.fromString('1.10'), String],
  ['a Long', bson.Long.fromString('9007199254740993'), String],
  ['a UUID', new bson.UUID(), String],
  ['a Binary', new bson.Binary(Buffer.from('abc'), 128), (one) => [one.toString('hex'), one.sub_type]],
  ["Prisma's Decimal", new Prisma.Decimal('10.000000000000000000001'), third],
  ['a Decimal', new Decimal('1e-30'), third],
  ['a negative zero Decimal', new Decimal(-0), (zero) => zero.isNeg()],
  ['a Decimal that is not a number', new Decimal(NaN), String],
  ['the number of a Decimal clone', new Rough(10), third],
  ['a Big', new Big(10), third],
  ['the number of a Big clone', new RoughBig(10), third],
  ['a BigNumber', new BigNumber(10), third],
  ['a local moment', moment(1700000000123), dateOf],
  ['a moment with an offset', moment.parseZone('2024-01-01T10:00:00+05:30'), dateOf],
  ['a moment with a zone and a locale', moment.tz('2024-01-01 10:00', 'Europe/Paris').locale('fr'), dateOf],
  ['an invalid moment', moment('2024-13-01', 'YYYY-MM-DD'), (date) => [date.isValid(), date.invalidAt()]],
  ["moment's duration", moment.duration({ months: 1, hours: 2 }).locale('de'), (span) => span.humanize()],
  ['a dayjs date', dayjs(1700000000123), (date) => date.add(1, 'day').toISOString()],
  ['a luxon date', DateTime.fromMillis(0, { zone: 'Asia/Tokyo' }), (date) => date.plus({ days: 1 }).toISO()],
  ['an Error', new RangeError('too far'), errorOf],
  ['an Error with a class, a cause and a field', new Declined(402), errorOf],
  ['an AggregateError', new AggregateError([new Error('one')]), (error) => error.errors.map(errorOf)],
  ["Nest's exception", new NotFoundException('gone'), (error) => [error.getStatus(), error.getResponse()]],
];

function expectCopy(copy, value, read) {
  expect(copy).not.toBe(value);
  expect(Object.getPrototypeOf(copy)).toBe(Object.getPrototypeOf(value));
  expect(read(copy)).toEqual(read(value));
}

describe.each(VALUES)('%s', (_, value, read) => {
  it.each(SHARED_TYPES)('comes back whole from a %s cache', async (cacheType) => {
    const app = await createEcho({ cacheType }, redis.options());
    const hit = await app.roundTrip({ value, again: value });
    expect(app.logs.error).toEqual([]);
    expectCopy(hit.value, value, read);
    expect(hit.again).toBe(hit.value);
  });

  it('is a miss for a second app until that has loaded one', async () => {
    const options = redis.options();
    const [first, second] = [await createEcho({}, options), await createEcho({}, options)];
    await first.echo(1, value);
    expect(await second.cache.get(1)).toBeUndefined();
    await second.echo(2, value);
    expectCopy(await second.echo(1), value, read);
  });
});

it("gives Prisma's nulls back as the very objects", async () => {
  const nulls = [Prisma.DbNull, Prisma.JsonNull, Prisma.AnyNull];
  const hit = await (await createEcho({}, redis.options())).roundTrip(nulls);
  expect(hit.map((one) => nulls.indexOf(one))).toEqual([0, 1, 2]);
});

it('keeps the libraries and clones of one value apart', async () => {
  const values = [
    new Decimal(1),
    new Rough(1),
    new Prisma.Decimal(1),
    new bson.ObjectId(),
    new bson6.ObjectId(),
  ];
  const hit = await (await createEcho()).roundTrip(values);
  hit.forEach((one, index) => expect(one.constructor).toBe(values[index].constructor));
});

it('needs no load in a second app whose `types` lists the classes', async () => {
  const options = redis.options();
  await (
    await createEcho({}, options)
  ).echo(1, [new bson.ObjectId(HEX), new Decimal(2), new Declined(1).code]);
  const second = await createEcho({ types: [bson.ObjectId, Decimal] }, options);
  expect((await second.echo(1)).map(String)).toEqual([HEX, '2', '1']);
});

it("prefers the user's codec", async () => {
  const codecs = [{ type: Decimal, name: 'rounded', encode: (one) => one.toFixed(0), decode: Decimal }];
  expect(String(await (await createEcho({}, { codecs })).roundTrip(new Decimal('1.2')))).toBe('1');
});

class Sealed extends Error {
  #code = 1;
  get code() {
    return this.#code;
  }
}

it.each([
  ['an ObjectId with a field', Object.assign(new bson.ObjectId(), { note: 1 })],
  ['a subclass of Decimal', new (class Money extends Decimal {})(1)],
  ['an Error with a private field', new Sealed()],
  ['an Error that holds a function', Object.assign(new Error(), { retry() {} })],
  ['a DOMException', new DOMException('stopped', 'AbortError')],
  ['a proxy', new Proxy({ id: 1 }, {})],
])('refuses %s', async (_, value) => {
  const app = await createEcho();
  expect(await app.roundTrip({ value })).toBe('a miss');
  expect(app.logs.error).toEqual([expect.stringContaining('value.value')]);
});

describe("a subclass of a codec's type", () => {
  class Shape {
    #size;
    constructor(size) {
      this.#size = size;
    }
    get size() {
      return this.#size;
    }
  }
  class Circle extends Shape {}
  class Square extends Shape {}
  const codecs = [
    {
      type: Shape,
      name: 'shape',
      encode: (shape) => [shape instanceof Circle, shape.size],
      decode: ([isCircle, size]) => new (isCircle ? Circle : Shape)(size),
    },
  ];

  it.each(SHARED_TYPES)('is cached in a %s cache if `decode` gives that subclass', async (cacheType) => {
    const app = await createEcho({ cacheType }, redis.options({ codecs }));
    expectCopy(await app.roundTrip(new Circle(2)), new Circle(2), (shape) => shape.size);
  });

  it('is refused with the fix if `decode` gives another class', async () => {
    const app = await createEcho({}, { codecs });
    expect(await app.roundTrip(new Square(2))).toBe('a miss');
    expect(app.logs.error).toEqual([expect.stringMatching(/decodes as another class.*`codecs` for Square/)]);
  });

  it('keeps shared references when only its fields need the codec', async () => {
    class Task {
      steps = [{}];
      run = () => 1;
    }
    class Chore extends Task {}
    const codec = { type: Task, name: 'task', encode: () => 0, decode: () => new Chore() };
    const row = { id: 1 };
    const hit = await (await createEcho({}, { codecs: [codec] })).roundTrip([new Chore(), row, row]);
    expect([hit[0].run(), hit[1], hit[1] === hit[2]]).toEqual([1, row, true]);
  });
});
