import { deserialize, serialize } from 'node:v8';
import { Wallet } from './awkward-values.js';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();

describe('serialPolicy', () => {
  const asText = { encode: (wallet) => `\ud800${wallet.cents}`, decode: (text) => new Wallet(text) };
  const asBytes = { encode: (value) => new Uint8Array(serialize(value)), decode: deserialize };

  describe.each(SHARED_TYPES)('in a %s cache', (cacheType) => {
    const create = (serialPolicy, more = {}) =>
      createEcho({ cacheType, serialPolicy, ...more }, redis.options());

    it('gets back the string that it made', async () => {
      expect((await (await create(asText)).roundTrip(new Wallet(5))).cents).toBe('\ud8005');
    });

    it('gets back bytes as a Buffer, and makes a copy for each caller', async () => {
      const decode = jest.fn(asBytes.decode);
      const app = await create({ ...asBytes, decode });
      (await app.roundTrip({ n: 1n })).n++;
      expect(await app.echo('key')).toEqual({ n: 1n });
      expect(Buffer.isBuffer(decode.mock.calls[0][0])).toBe(true);
    });

    it('is not asked about a cached null', async () => {
      expect(await (await create(asText, { cacheNullValue: true })).roundTrip(null)).toBeNull();
    });

    it.each([
      ['throws', () => JSON.parse('{')],
      ['returns an object', (value) => value],
    ])('leaves the result uncached if encode %s', async (_, encode) => {
      const app = await create({ ...asText, encode });
      expect(await app.echo('key', { n: 1 })).toEqual({ n: 1 });
      expect(await app.cache.get('key')).toBeUndefined();
      expect(app.logs.error).toEqual([expect.stringContaining('CACHE_INVALID_VALUE')]);
    });
  });

  it('makes misses of the entries of an app without it, and the other way round', async () => {
    const options = redis.options();
    const [plain, custom] = [
      await createEcho({}, options),
      await createEcho({ serialPolicy: asBytes }, options),
    ];
    await plain.echo(1, 'plain');
    await custom.echo(2, 'custom');
    expect([await custom.echo(1), await plain.echo(2)]).toEqual(['a miss', 'a miss']);
  });
});

describe('readOnly', () => {
  it.each(['LOCAL', 'BOTH', 'REQUEST'])('gives all callers of a %s cache one object', async (cacheType) => {
    const app = await createEcho({ cacheType, readOnly: true }, redis.options());
    const results = await app.manager.requestScope(async () => [
      ...(await Promise.all([app.echo(1, { n: 1 }), app.echo(1, { n: 1 })])),
      await app.echo(1),
    ]);
    expect(new Set(results).size).toBe(1);
  });

  it('lets a LOCAL cache hold an object that cannot be copied', async () => {
    const app = await createEcho({ cacheType: 'LOCAL', readOnly: true });
    const wallet = new Wallet(1);
    expect(await app.roundTrip(wallet)).toBe(wallet);
    expect(app.logs.error).toEqual([]);
  });

  it.each(['REMOTE', 'BOTH'])('does not let a %s cache store such an object', async (cacheType) => {
    const app = await createEcho({ cacheType, readOnly: true }, redis.options());
    expect(await app.roundTrip(new Wallet(1))).toBe('a miss');
    expect(app.logs.error).toEqual([expect.stringContaining('#private')]);
  });
});
