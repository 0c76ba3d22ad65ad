import { createEcho } from './echo.js';
import { shapeOf } from './shape-of.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();

describe.each(SHARED_TYPES)('a hit in a %s cache', (cacheType) => {
  let app: Awaited<ReturnType<typeof createEcho>>;
  beforeEach(async () => void (app = await createEcho({ cacheType }, redis.options())));
  afterEach(() => jest.useRealTimers());

  it('gives a Date as a Date, and a string that looks like one as a string', async () => {
    const iso = '2024-02-29T12:00:00.000Z';
    const hit = await app.roundTrip({ date: new Date(iso), text: iso, invalid: new Date(NaN) });
    expect(hit.date).toStrictEqual(new Date(iso));
    expect(hit.text).toBe(iso);
    expect(hit.invalid.getTime()).toBeNaN();
  });

  it('gives dates whether fake timers began before or after they were stored', async () => {
    await app.echo('before', { at: new Date(1) });
    jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    await app.echo('during', { at: new Date(2) });
    const times = async () => [
      (await app.echo('before')).at.getTime(),
      (await app.echo('during')).at.getTime(),
    ];
    expect(await times()).toEqual([1, 2]);
    jest.useRealTimers();
    expect(await times()).toEqual([1, 2]);
  });

  it('gives a working URL, query and regular expression', async () => {
    const url = new URL('https://example.com/a%20b?q=1#top');
    const pattern = Object.assign(/a\/\n/gi, { lastIndex: 2 });
    const hit = await app.roundTrip({ url, query: new URLSearchParams('a=1&a=2'), pattern });
    expect([hit.url.href, hit.url.searchParams.get('q')]).toEqual([url.href, '1']);
    expect(hit.query.getAll('a')).toEqual(['1', '2']);
    expect([String(hit.pattern), hit.pattern.lastIndex]).toEqual([String(pattern), 2]);
  });

  it('gives each kind of binary data, and only the bytes in view', async () => {
    const { buffer } = Uint8Array.from({ length: 32 }, (_, index) => index);
    const views = [
      Int8Array,
      Uint8ClampedArray,
      Uint16Array,
      Int32Array,
      Float32Array,
      BigUint64Array,
      DataView,
    ];
    const value = [Buffer.from(buffer, 3, 2), ...views.map((View: any) => new View(buffer, 8, 2))];
    const hit = await app.roundTrip(value);
    expect(shapeOf(hit)).toEqual(shapeOf(value));
    expect(Buffer.isBuffer(hit[0])).toBe(true);
    expect(new Uint8Array(await app.roundTrip(buffer, 'whole'))).toEqual(new Uint8Array(buffer));
  });

  it.each([
    ['plain JSON', {}],
    ['a tree with a date', { at: new Date(0) }],
    ['a graph', { map: new Map() }],
  ])('keeps an own __proto__ property of %s as data', async (_, more) => {
    const value = { ...JSON.parse('{"__proto__":{"isAdmin":true},"constructor":{"prototype":1}}'), ...more };
    const hit = await app.roundTrip(value);
    expect(shapeOf(hit)).toEqual(shapeOf(value));
    expect([hit.isAdmin, ({} as any).isAdmin]).toEqual([undefined, undefined]);
  });

  it('keeps lone surrogates in strings and property names', async () => {
    expect(await app.roundTrip({ '\ud800': 'a\udfffb' })).toEqual({ '\ud800': 'a\udfffb' });
  });

  it('keeps 0, an empty string, false, NaN and an empty list', async () => {
    const values = [0, '', false, NaN, []];
    expect(await Promise.all(values.map((value, key) => app.roundTrip(value, key)))).toEqual(values);
  });
});
