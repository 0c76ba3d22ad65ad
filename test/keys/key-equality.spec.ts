import fc from 'fast-check';
import { CacheKey } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { createNumberedCalls } from './numbered-calls.js';

class Filter {}

/** The rules for keys, stated on the values themselves and with no encoding. */
function sameContent(a, b) {
  if (Object(a) !== a || Object(b) !== b) return Object.is(a, b);
  if (Object.getPrototypeOf(a) !== Object.getPrototypeOf(b)) return false;
  if (a instanceof Date) return Object.is(a.getTime(), b.getTime());
  const [left, right] = [a, b].map((one) => (Symbol.iterator in one ? [...one] : Object.entries(one)));
  return left.length === right.length && left.every((item, index) => sameContent(item, right[index]));
}

function samePart(a, b) {
  const spell = (part) => (typeof part === 'bigint' || Number.isFinite(part) ? `${part}` : part);
  return sameContent(spell(a), spell(b));
}

function sameKey(a, b) {
  if (!Array.isArray(a) || !Array.isArray(b)) return samePart(a, b);
  return a.length === b.length && a.every((part, index) => samePart(part, b[index]));
}

// Few atoms, and ones that look alike when written out, so that near misses are common.
const LONG = 'x'.repeat(250);
const atom = fc.constantFrom<any>(
  ...[0, -0, 1, 1n, -1, 1.5, 1e9, 2 ** 32, NaN, Infinity, true, null, undefined],
  ...[
    '',
    '0',
    '1',
    '01',
    '1.0',
    ' 1',
    '-1',
    '1.5',
    '1000000000',
    'NaN',
    'Infinity',
    'true',
    'null',
    'undefined',
  ],
  ...['a', 'A', 'u', '1,1', '1:1', '[1]', '"1"', '{}', '~', '~{}', '~null', '~"~"', '~["u"]', '~["a","1"]'],
  ...['\ud800', '\ud801', '\ufffd', '\u00e9', 'e\u0301', '\n', '\0', '*', LONG, `${LONG}y`, `${LONG}\ud800`],
);

const { key } = fc.letrec<any>((tie) => {
  const few = (item) => fc.array<any>(item, { maxLength: 2 });
  const fields = few(fc.tuple(fc.constantFrom('a', 'b', '1', '__proto__'), tie('key'))).map(
    Object.fromEntries,
  );
  return {
    key: fc.oneof(
      { maxDepth: 2 },
      { arbitrary: atom, weight: 4 },
      { arbitrary: few(tie('key')), weight: 3 },
      fields,
      fields.map((object) => Object.setPrototypeOf(object, Filter.prototype)),
      few(tie('key')).map((items) => new Set(items)),
      few(fc.tuple(atom, tie('key'))).map((entries) => new Map(entries)),
      fc.constantFrom(0, 1, NaN).map((time) => new Date(time)),
      few(fc.nat(1)).chain((bytes) => fc.constantFrom(Buffer.from(bytes), Uint8Array.from(bytes))),
    ),
  };
});

const RUNS = { seed: 7, numRuns: 8, endOnFailure: true };
const many = <T>(item: fc.Arbitrary<T>) => fc.array(item, { minLength: 120, maxLength: 120 });

/** For each item, the index of the first one that `same` says it equals. */
const firstEquals = (items, same) => items.map((item) => items.findIndex((other) => same(item, other)));

async function firstLoads(items, computeIfAbsent) {
  const indexes = [];
  for (const [index, item] of items.entries()) indexes.push(await computeIfAbsent(item, () => index));
  return indexes;
}

const redis = useRedis();

describe.each(SHARED_TYPES)('in a %s cache', (cacheType) => {
  it('two keys share an entry exactly when they are equal', async () => {
    const { cache, logs } = await createNumberedCalls({ cacheType }, redis.options());
    const property = fc.asyncProperty(many(key), async (keys) => {
      await cache.clear();
      const loads = await firstLoads(keys, (one, loader) => cache.computeIfAbsent(one, loader));
      expect(loads).toEqual(firstEquals(keys, sameKey));
    });
    await fc.assert(property, RUNS);
    expect(logs.error).toEqual([]);
  });

  it('two calls share an entry exactly when their arguments are equal', async () => {
    const { cache, call } = await createNumberedCalls({ cacheType }, redis.options());
    const property = fc.asyncProperty(many(fc.array(key, { maxLength: 2 })), async (calls) => {
      await cache.clear();
      const numbers = await firstLoads(calls, (args) => call(...args));
      expect(firstEquals(numbers, Object.is)).toEqual(firstEquals(calls, sameKey));
    });
    await fc.assert(property, RUNS);
  });

  it('no entry is shared across areas, names or scopes, however they are spelled', async () => {
    const areas = ['default', 'a', 'a:a', 'a:e'];
    const names = ['a', 'A', 'a:a', 'a:e', 'a:e:a', 'a%3Aa', 'a/a', 'default:a', '{a}', '\ud800', '\ud801'];
    const scopes = ['a', 'a:a', 'a"', 'a"a', '1', '\ud800', '\ud801', LONG, `${LONG}y`];
    const keys = ['a', '"a', 'a:a', 'e:a', 'h', '~@"a"a', LONG];
    let scope;
    const options = redis.options({
      areas: Object.fromEntries(areas.map((area) => [area, {}])),
      keyScope: () => scope,
    });
    const { manager } = await createApp([], options);
    const everyCache = areas.flatMap((area) => names.map((name) => ({ area, name })));
    const places = [
      ...everyCache.flatMap((cache) => keys.map((key) => ({ ...cache, scoped: false, key }))),
      ...scopes.flatMap((scope) => keys.map((key) => ({ name: 'scoped', scope, key }))),
    ];
    const compute = ({ key, scope: given, ...cache }, loader) => {
      scope = given;
      return manager.getOrCreateCache({ ...cache, cacheType } as any).computeIfAbsent(key, loader);
    };

    const own = [...places.keys()];
    expect(await firstLoads(places, compute)).toEqual(own);
    expect(await firstLoads(places, (place) => compute(place, () => 'a miss'))).toEqual(own);
  });
});

it('a second app finds each key in Redis, and drops its local copy when the first removes it', async () => {
  const options = redis.options();
  const first = await createNumberedCalls({ cacheType: 'BOTH' }, options);
  const second = await createNumberedCalls({ cacheType: 'BOTH' }, options);
  const keys = fc.sample(key, { seed: 8, numRuns: 400 });
  const expected = await firstLoads(keys, (one, loader) => first.cache.computeIfAbsent(one, loader));
  expect(await firstLoads(keys, (one) => second.cache.get(one))).toEqual(expected);
  expect(second.manager.stats()[0].size).toBe(new Set(expected).size);

  await first.cache.removeAll(keys);
  await eventually(() => expect(second.manager.stats()[0].size).toBe(0));
});

it('two CacheKeys are equal, and print alike, exactly when their parts are equal', () => {
  const property = fc.property(many(fc.array(key, { maxLength: 2 })), (lists) => {
    const keys = lists.map((parts) => new CacheKey().updateAll(parts));
    const expected = firstEquals(lists, sameKey);
    expect(firstEquals(keys, (a, b) => a.equals(b))).toEqual(expected);
    expect(firstEquals(keys.map(String), Object.is)).toEqual(expected);
  });
  fc.assert(property, { ...RUNS, numRuns: 2 });
});
