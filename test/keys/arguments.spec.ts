import { CacheKey } from 'nestjs-method-cache';
import { AWKWARD_VALUES, Wallet } from '../values/awkward-values.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { createNumberedCalls } from './numbered-calls.js';

const redis = useRedis();
const nest = (depth, core) => Array.from({ length: depth }).reduce((inner) => ({ inner }), core);

describe.each(SHARED_TYPES)('the arguments of a %s method', (cacheType) => {
  const create = (cacheOptions = {}) => createNumberedCalls({ cacheType, ...cacheOptions }, redis.options());

  it('are one key if they are equal objects, and two if a value or the order differs', async () => {
    const { callEach } = await create();
    expect(await callEach({ a: null }, { a: null }, { a: '' }, { a: undefined }, {})).toEqual([
      1, 1, 2, 3, 4,
    ]);
    expect(await callEach({ name: 'ASC', id: 'ASC' }, { id: 'ASC', name: 'ASC' })).toEqual([5, 6]);
  });

  it('may be a bigint, which equals its number and its decimal string, but not a list of it', async () => {
    const { callEach } = await create();
    expect(await callEach(7n, 7, '7', [7], 2n ** 64n, 2n ** 64n + 1n)).toEqual([1, 1, 1, 2, 3, 4]);
  });

  it('are hashed if long, and still told apart', async () => {
    const options = redis.options();
    const { callEach } = await createNumberedCalls({ cacheType }, options);
    const long = 'x'.repeat(100_000);
    expect(await callEach(`${long}a`, `${long}b`, { long }, `${long}a`, { long })).toEqual([1, 2, 3, 1, 3]);
    const stored = await redis.client().keys(`${options.keyPrefix}*`);
    expect(stored.filter((name) => name.length > 300)).toEqual([]);
  });

  it("ignore property order, at any depth, under keyConvertor 'sorted'", async () => {
    const { callEach } = await create({ keyConvertor: 'sorted' });
    const filters = [
      { a: 1, b: [{ c: 1, d: 2 }] },
      { b: [{ d: 2, c: 1 }], a: 1 },
      { b: 1, a: [{ c: 1, d: 2 }] },
    ];
    expect(await callEach(...filters, [1, 2], [2, 1])).toEqual([1, 1, 2, 3, 4]);
  });

  it('go through a keyConvertor function, in reads and in removals', async () => {
    const { callEach, cache } = await create({ keyConvertor: (wallet) => `~${wallet.cents}` });
    expect(await callEach(new Wallet(1), new Wallet(1), new Wallet(2))).toEqual([1, 1, 2]);
    await cache.remove(new Wallet(1));
    expect(await callEach(new Wallet(1), new Wallet(2))).toEqual([3, 2]);
  });
});

describe('an argument with state out of sight', () => {
  it.each(AWKWARD_VALUES)('never shares a key with a different one: %s', async (_, make) => {
    const { callEach, logs } = await createNumberedCalls();
    const numbers = await callEach({ by: make(1) }, { by: make(2) }, { by: make(1) });
    const explanation = expect.stringMatching(/Numbers\.next.*key\.by.*`keyConvertor`/);
    expect([numbers, logs.error]).toEqual(numbers[2] === 1 ? [[1, 2, 1], []] : [[1, 2, 3], [explanation]]);
  });

  it('is told apart even as the whole of an explicit key that is a list', async () => {
    const { callEach } = await createNumberedCalls({ key: '#p0' });
    const page = (cursor) => Object.assign([1], { cursor });
    expect(await callEach(page('a'), page('b'))).toEqual([1, 2]);
  });

  it('is keyed by a codec for its class, and differs from the data it encodes to', async () => {
    const codecs = [
      { type: Wallet, name: 'wallet', encode: ({ cents }) => cents, decode: (n) => new Wallet(n) },
    ];
    const { callEach } = await createNumberedCalls({}, { codecs });
    expect(await callEach(new Wallet(1), new Wallet(1), new Wallet(2), 1)).toEqual([1, 1, 2, 3]);
  });

  it('is keyed by its address if it is a URL', async () => {
    const { callEach } = await createNumberedCalls();
    const [a, b] = ['https://example.com/a', 'https://example.com/b'];
    expect(await callEach(new URL(a), new URL(a), new URL(b), a)).toEqual([1, 1, 2, 3]);
  });

  it('differs from an instance of another class with the same name', async () => {
    const { callEach } = await createNumberedCalls();
    const twin = () => new (class Twin {})();
    expect(await callEach(twin(), twin())).toEqual([1, 2]);
  });
});

describe('a call with no faithful key', () => {
  const cycle = { items: [] };
  cycle.items.push(cycle);
  const doubling = Array.from({ length: 60 }).reduce((half) => [half, half], 'core');

  it.each([
    ['a function', () => () => 1, /key is a function/],
    ['a cycle', () => cycle, /key\.items\[0\] closes a cycle/],
    ['101 levels', () => nest(101, 1), /100 levels/],
    ['100,000 levels', () => nest(100_000, 1), /100 levels/],
    ['over 1 MiB of content', () => ({ text: 'x'.repeat(2 ** 20 + 1) }), /1048576 bytes/],
    ['shared parts that multiply without end', () => doubling, /1048576 bytes/],
  ])('runs uncached with one logged error: %s', async (_, make, reason) => {
    const { callEach, logs } = await createNumberedCalls();
    expect(await callEach(make(), make())).toEqual([1, 2]);
    expect(logs.error).toEqual([expect.stringMatching(reason)]);
  });

  it.each([
    ['throws', () => JSON.parse('{')],
    ['returns no string', () => undefined],
  ])('runs uncached if keyConvertor %s', async (_, keyConvertor) => {
    const { callEach, logs } = await createNumberedCalls({ keyConvertor });
    expect(await callEach('a', 'a')).toEqual([1, 2]);
    expect(logs.error).toEqual([expect.stringContaining('CACHE_INVALID_KEY')]);
  });

  it('is not one with 100 levels, 10,000 ids or the same object twice', async () => {
    const { callEach } = await createNumberedCalls();
    const ids = Array.from({ length: 10_000 }, (_, id) => `id-${id}`);
    expect(await callEach(nest(100, 1), nest(100, 1), nest(100, 2), ids, [...ids])).toEqual([1, 1, 2, 3, 3]);
    expect(await callEach([ids, ids], [ids, [...ids]])).toEqual([4, 4]);
  });
});

describe('CacheKey', () => {
  it('is the same key as the list of its parts', async () => {
    const { call, cache } = await createNumberedCalls({
      key: ({ args: [category, ...rest] }) => new CacheKey().update(category).updateAll(rest),
    });
    expect([await call('books', 1), await call('books', '1'), await call(1, 'books')]).toEqual([1, 1, 2]);
    expect(await cache.get(['books', 1])).toBe(1);
    await cache.remove(new CacheKey(['books', 1]));
    expect(await call('books', 1)).toBe(3);
  });

  it('throws rather than compare a part that has no faithful key', () => {
    const key = new CacheKey().update(new Wallet(1));
    const invalidKey = expect.objectContaining({ code: 'CACHE_INVALID_KEY' });
    expect(() => key.equals(new CacheKey().update(new Wallet(2)))).toThrow(invalidKey);
    expect(() => key.toString()).toThrow(invalidKey);
  });
});
