import { Binary, Decimal128, Long, ObjectId } from 'bson';
import { Decimal } from 'decimal.js';
import { AWKWARD_VALUES, Wallet } from './awkward-values.js';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

const redis = useRedis();

const BSON_VALUES: typeof AWKWARD_VALUES = [
  ['a bson Long', (n) => Long.fromNumber(n), (long) => long.toNumber()],
  ['a bson Decimal128', (n) => Decimal128.fromString(String(n)), (decimal) => Number(decimal.toString())],
  ['a bson Binary', (n) => new Binary(Buffer.of(n)), (binary) => binary.value()[0]],
];

describe.each(['LOCAL', 'REMOTE'])('in a %s cache', (cacheType) => {
  it.each([...AWKWARD_VALUES, ...BSON_VALUES])(
    'a result with %s comes back whole, or is not cached and says why',
    async (_, make, read) => {
      const app = await createEcho({ cacheType }, cacheType === 'LOCAL' ? {} : redis.options());
      const results = [];
      for (let call = 0; call < 3; call++) results.push(await app.echo('key', { rows: [make(1)] }));

      expect(results.map(({ rows }) => read(rows[0]))).toEqual([1, 1, 1]);
      const explanation = expect.stringMatching(/Echo\.load.*value\.rows\[0\].*`codecs`/);
      expect([app.loads(), app.logs.error]).toEqual(app.loads() === 1 ? [1, []] : [3, [explanation]]);
    },
  );
});

describe('a value that cannot be kept', () => {
  it.each([
    ['Wallet', new Wallet(1)],
    ['WeakSet', new WeakSet()],
  ])('has its class %s named in the error', async (name, price) => {
    const app = await createEcho();
    await app.echo('key', { price });
    expect(app.logs.error).toEqual([expect.stringMatching(`value\\.price is an? ${name}`)]);
  });

  it('reaches each of the callers that were merged into its load', async () => {
    const app = await createEcho();
    const wallets = await Promise.all([1, 2, 3].map(() => app.echo('key', new Wallet(7))));
    expect(wallets.map((wallet) => wallet.cents)).toEqual([7, 7, 7]);
    expect(new Set(wallets).size).toBe(3);
  });

  it.each(SHARED_TYPES)('removes the old entry when it is put into a %s cache', async (cacheType) => {
    const { cache, logs } = await createEcho({ cacheType }, redis.options());
    await cache.put('key', 'old');
    await cache.put('key', new Wallet(1));
    expect(await cache.get('key')).toBeUndefined();
    expect(logs.error).toEqual([expect.stringContaining('#private')]);
  });

  it('has none of its getters run', async () => {
    const get = jest.fn();
    const app = await createEcho();
    await app.echo('key', Object.defineProperty({}, 'lazy', { get, enumerable: true }));
    expect(get).not.toHaveBeenCalled();
  });

  it('is returned even if it is a revoked Proxy', async () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    const value = { proxy };
    const app = await createEcho();
    expect((await app.echo('key', value)) === value).toBe(true);
    expect(app.logs.error).toEqual([expect.stringContaining('value.proxy is a Proxy')]);
  });
});

describe('codecs', () => {
  const codecs = [
    { type: Wallet, name: 'wallet', encode: (wallet) => wallet.cents, decode: (cents) => new Wallet(cents) },
    { type: Decimal, name: 'decimal', encode: String, decode: (digits) => new Decimal(digits) },
    { type: ObjectId, name: 'oid', encode: (id) => id.id, decode: (bytes) => new ObjectId(bytes) },
  ];

  it.each(SHARED_TYPES)('bring hidden state back from a %s cache', async (cacheType) => {
    const app = await createEcho({ cacheType }, redis.options({ codecs }));
    const [id, wallet, at] = [new ObjectId(), new Wallet(5n), new Date(1)];
    const hit = await app.roundTrip({ id, wallet, at, total: new Decimal('0.1'), again: [wallet, at] });

    expect(hit.id.equals(id)).toBe(true);
    expect(hit.total.plus('0.2').toString()).toBe('0.3');
    expect(hit.wallet.cents).toBe(5n);
    expect(hit.wallet).not.toBe(wallet);
    expect(hit.again[0]).toBe(hit.wallet);
    expect(hit.again[1]).toBe(hit.at);
    expect(app.logs.error).toEqual([]);
  });

  it('let a second app read the entry, while one without them has a miss', async () => {
    const options = redis.options();
    await (await createEcho({}, { ...options, codecs })).echo('key', new Wallet(5));
    expect((await (await createEcho({}, { ...options, codecs })).echo('key')).cents).toBe(5);
    expect(await (await createEcho({}, options)).echo('key')).toBe('a miss');
  });

  it('are not applied to a subclass, which would lose its class', async () => {
    class Purse extends Wallet {}
    const app = await createEcho({}, { codecs });
    expect(await app.roundTrip(new (Purse as any)(1))).toBe('a miss');
    expect(app.logs.error).toEqual([expect.stringContaining('Purse')]);
  });

  it('refuse a cycle through a converted object', async () => {
    const contents = [];
    contents.push(new Wallet(contents));
    const app = await createEcho({}, { codecs });
    expect(await app.roundTrip(contents[0])).toBe('a miss');
    expect(app.logs.error).toEqual([expect.stringContaining('cycle')]);
  });

  describe.each(SHARED_TYPES)('in a %s cache', (cacheType) => {
    it.each(['encode', 'decode'])('never fail a call when %s throws', async (step) => {
      const broken = { ...codecs[0], [step]: () => JSON.parse('{') };
      const app = await createEcho({ cacheType }, redis.options({ codecs: [broken] }));
      const wallets = await Promise.all([1, 2].map(() => app.echo('key', new Wallet(3))));
      wallets.push(await app.echo('key', new Wallet(3)));
      expect(wallets.map((wallet) => wallet.cents)).toEqual([3, 3, 3]);
      expect(app.logs.error.length).toBeGreaterThan(0);
    });
  });
});
