import { isDeepStrictEqual } from 'node:util';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();

class Link {
  constructor(readonly next) {}
}

const NESTINGS: [string, (inner) => unknown, (outer) => unknown][] = [
  ['objects', (next) => ({ next }), ({ next }) => next],
  ['instances', (next) => new Link(next), ({ next }) => next],
  ['arrays', (next) => [next], ([next]) => next],
  ['maps', (next) => new Map([[0, next]]), (map) => map.get(0)],
];

const repeat = (times, step, start) => Array.from({ length: times }).reduce((value) => step(value), start);

describe.each(SHARED_TYPES)('a %s cache', (cacheType) => {
  async function expectReturnedButNotStored(value, reason, moduleOptions = {}) {
    const app = await createEcho({ cacheType }, redis.options(moduleOptions));
    const [first, sharer] = await Promise.all([app.echo(1, value), app.echo(1, value)]);
    expect([first === value, (await app.echo(1, value)) === value]).toEqual([true, true]);
    expect(sharer === value || isDeepStrictEqual(sharer, value)).toBe(true);
    expect((await app.cache.get(1)) === undefined).toBe(true);
    expect(app.logs.error).toEqual([expect.stringMatching(reason)]);
  }

  it.each(NESTINGS)('keeps %s nested 1,000 deep', async (_, wrap, unwrap) => {
    const app = await createEcho({ cacheType }, redis.options());
    expect(repeat(1000, unwrap, await app.roundTrip(repeat(1000, wrap, 'core')))).toBe('core');
  });

  it.each([1001, 100_000])('returns a value nested %i deep without storing it', (depth) =>
    expectReturnedButNotStored(repeat(depth, NESTINGS[0][1], 'core'), /1000 levels/),
  );

  it('keeps a value just under 8 MiB by default', async () => {
    const app = await createEcho({ cacheType }, redis.options());
    expect((await app.roundTrip('x'.repeat(2 ** 23 - 100))).length).toBe(2 ** 23 - 100);
  });

  it('returns a larger one without storing it', () =>
    expectReturnedButNotStored('x'.repeat(2 ** 23 + 1), /8388608 bytes.*maxValueSize/));

  it.each(
    [
      ['multi-byte text', '€'.repeat(400)],
      ['a long property name', { ['k'.repeat(2000)]: 1 }],
      ['a Buffer', Buffer.alloc(2000)],
      ['a bigint', 10n ** 2000n],
      ['a huge sparse array', new Array(2 ** 32 - 1)],
    ].map(([name, value]) => [name, () => value] as const),
  )('counts %s against maxValueSize', (_, value) =>
    expectReturnedButNotStored(value(), /1024 bytes/, { maxValueSize: '1KB' }),
  );

  it('stores a part once, however many paths lead to it', async () => {
    const app = await createEcho({ cacheType }, redis.options({ maxValueSize: '4KB' }));
    const hit = await app.roundTrip(repeat(60, (half) => [half, half], 'core'));
    expect(repeat(60, (pair) => pair[1], hit)).toBe('core');
  });
});
