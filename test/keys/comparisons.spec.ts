import Big from 'big.js';
import BigNumber from 'bignumber.js';
import { ObjectId } from 'bson';
import dayjs from 'dayjs';
import { Decimal } from 'decimal.js';
import { DateTime } from 'luxon';
import moment from 'moment-timezone';
import mongoose from 'mongoose';
import { EAGER_OPERATORS } from '../../src/interceptor/expression/operators.js';
import { Prisma } from '../orm/prisma/client.cjs';
import { createNumberedCalls } from './numbered-calls.js';

const HEX = '65a1b2c3d4e5f60718293a4b';
const holding = (left: unknown, right: unknown) =>
  (['==', '!=', '<', '<=', '>', '>='] as const)
    .filter((name) => EAGER_OPERATORS[name](left, right))
    .join(' ');

it.each<[string, (number: number) => unknown]>([
  ['ObjectIds', (number) => ObjectId.createFromTime(number)],
  ['dates', (number) => new Date(number)],
  ['moments', (number) => moment(number)],
  ['dayjs dates', (number) => dayjs(number)],
  ['luxon dates', (number) => DateTime.fromMillis(number)],
  ['Decimals', (number) => new Decimal(number)],
  ["Prisma's Decimals", (number) => new Prisma.Decimal(number)],
  ['Bigs', (number) => new Big(number)],
  ['BigNumbers', (number) => new BigNumber(number)],
])('compares %s by value', (_, make) => {
  expect([9, 10, 11].map((number) => holding(make(number), make(10)))).toEqual([
    '!= < <=',
    '== <= >=',
    '!= > >=',
  ]);
});

it.each<[unknown, unknown, string]>([
  [new Decimal('1.0'), 1, '== <= >='],
  [9n, new Big(10), '!= < <='],
  [new Decimal('1.00000000000000000000001'), new BigNumber(1), '!= > >='],
  [new Big(1), new Decimal(Infinity), '!= < <='],
  [new BigNumber(NaN), 1, '!='],
  [new Big(1), NaN, '!='],
  [new Decimal(1), '1', '!= <= >='],
  [new Decimal(0), null, '!= > >='],
  [new Date(1), 1, '!= <= >='],
  [new Date(NaN), new Date(NaN), '!='],
])('compares %s and %s', (left, right, expected) => {
  expect(holding(left, right)).toBe(expected);
});

it('caches a call whose condition compares two copies of an ObjectId', async () => {
  const app = await createNumberedCalls({ key: '#p0', condition: '#p0 == #p1' });
  const call = (other: unknown) => app.call(new ObjectId(HEX), other);
  const same = new mongoose.Types.ObjectId(HEX);
  expect([await call(same), await call(same), await call(new ObjectId())]).toEqual([1, 1, 2]);
});
