import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { NotFoundException, ServiceUnavailableException } from '@nestjs/common';
import { Cached, CachedBatch, CacheKey } from 'nestjs-method-cache';
import { defer, lastValueFrom, type Observable, of } from 'rxjs';
import { Verifier } from '../../src/cache/load/verifier.js';
import { createApp } from '../support/app.js';
import { deferred, eventually } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';

const redis = useRedis();
const events = [];
const listen = (event) => void events.push(event);

beforeEach(() => ((events.length = 0), subscribe('nestjs-method-cache:mismatch', listen)));
afterEach(() => (unsubscribe('nestjs-method-cache:mismatch', listen), jest.restoreAllMocks()));

const fail = (error) => () => {
  throw error;
};

/** Caches what `before` gives, and verifies one hit against `after`. */
async function verified(before, after, { kind = 'promise', key = 1 as any, app = {}, ...options }: any = {}) {
  let source = before;
  const settings = { name: 'row', verify: 1, ...options };
  class Async {
    @Cached(settings) async find(_key) {
      return source();
    }
  }
  class Sync {
    @Cached(settings) find(_key): string {
      return source();
    }
  }
  class Emitting {
    @Cached(settings) find(_key): Observable<unknown> {
      return defer(() => of(source(), source()));
    }
  }
  class Batch {
    @CachedBatch(settings) async find(ids) {
      return new Map(ids.map((id) => [id, source()]));
    }
  }
  const Rows = { promise: Async, synchronous: Sync, Observable: Emitting, batch: Batch }[kind];
  const { get, manager, logs } = await createApp([Rows], {
    ...(options.cacheType && redis.options()),
    ...app,
  });
  const rows: any = get(Rows);
  const read = () =>
    kind === 'Observable' ? lastValueFrom(rows.find(key)) : rows.find(kind === 'batch' ? [key] : key);
  const checks = jest.spyOn(Verifier.prototype as any, 'check');
  await read();
  source = after;
  await read();
  await eventually(() => expect(checks).toHaveBeenCalled());
  await checks.mock.results[0].value.catch(() => {});
  checks.mockRestore();
  const isKept = (await manager.getCache('row').get(key)) !== undefined;
  return { isKept, mismatches: manager.stats()[0].mismatches, warnings: logs.warn };
}

const METHODS = [
  ...SHARED_TYPES.flatMap((cacheType) =>
    ['promise', 'Observable', 'batch'].map((kind) => ({ cacheType, kind })),
  ),
  { cacheType: 'LOCAL', kind: 'synchronous' },
];
const [KEPT, EVICTED] = [
  { isKept: true, mismatches: 0 },
  { isKept: false, mismatches: 1 },
];
const old = () => 'old';

describe.each(METHODS)('verify of a $kind method in a $cacheType cache', (method) => {
  it('evicts a row that is not found any more', async () => {
    const outcome = await verified(old, fail(new NotFoundException('secret')), method);
    expect(outcome).toMatchObject(EVICTED);
    expect(outcome.warnings).toEqual([expect.stringMatching(/key 1 .* now throws NotFoundException, and/)]);
    expect(events).toMatchObject([{ key: '1', path: 'result' }]);
  });

  it('keeps the entry through an outage', async () => {
    expect(await verified(old, fail(new ServiceUnavailableException()), method)).toMatchObject(KEPT);
  });

  it('leaves out the properties of verifyIgnore, and no others', async () => {
    let token = 0;
    const row = (price) => () => ({ token: token++, price });
    const options = { ...method, verifyIgnore: ['token', 'values', '0'] };
    expect(await verified(row(1), row(1), options)).toMatchObject(KEPT);
    expect(await verified(row(1), row(2), options)).toMatchObject(EVICTED);
    expect(events[0].path).toMatch(/\.price$/);
  });
});

describe('an error', () => {
  it('is judged by staleWhen, which then needs no staleIfError', async () => {
    const staleWhen = (error) => error.code !== 'P2025';
    expect(await verified(old, fail({ code: 'P2025' }), { staleWhen })).toMatchObject(EVICTED);
    expect(await verified(old, fail(new NotFoundException()), { staleWhen })).toMatchObject(KEPT);
  });

  it('is no mismatch if staleWhen throws', async () => {
    const options = { staleWhen: fail(new Error('bug')) };
    expect(await verified(old, fail(new NotFoundException()), options)).toMatchObject(KEPT);
  });

  it('is no mismatch if it comes from loadTimeout', async () => {
    const options = { staleWhen: () => false, loadTimeout: '5ms' };
    expect(await verified(old, () => deferred().promise, options)).toMatchObject(KEPT);
  });
});

describe('verifyIgnore', () => {
  class Offer {
    constructor(readonly details) {}
  }
  class Sealed {
    #details;
    constructor(details) {
      this.#details = details;
    }
    open() {
      return this.#details;
    }
  }
  const codecs = [
    { type: Sealed, name: 'Sealed', encode: (one) => one.open(), decode: (data) => new Sealed(data) },
  ];

  describe.each([true, false])('with readOnly %s', (readOnly) => {
    it.each([
      ['a list', (row) => ({ list: [[row]] }), 'result.list[0][0].price'],
      ['an instance', (row) => new Offer(row), 'result.details.price'],
      ['a Map', (row) => ({ byId: new Map([['secret', row]]) }), 'result.byId'],
      ['a Set', (row) => new Set([row]), 'result'],
      ["a codec's data", (row) => new Sealed(row), 'result'],
      ['a cycle', (row) => Object.assign(row, { self: new Map([[1, row]]) }), 'result.price'],
    ])('reaches into %s', async (_, wrap: any, path) => {
      const options = { readOnly, verifyIgnore: ['token'], app: { codecs } };
      const row = (token, price) => () => wrap({ token, price });
      expect(await verified(row(1, 1), row(2, 1), options)).toMatchObject(KEPT);
      expect(await verified(row(1, 1), row(2, 2), options)).toMatchObject(EVICTED);
      expect(events).toMatchObject([{ path }]);
    });
  });

  it('covers a property that only one result has', async () => {
    expect(
      await verified(
        () => ({}),
        () => ({ token: 1 }),
        { verifyIgnore: ['token'] },
      ),
    ).toMatchObject(KEPT);
  });

  it.each(['token', [1], ['']])('fails boot when it is %j', async (wrong) => {
    const verifyIgnore = wrong === 'token' ? wrong : [wrong];
    await expect(verified(old, old, { verifyIgnore })).rejects.toThrow(
      /`verifyIgnore`.*list of property names/,
    );
  });
});

describe('the log of a mismatch', () => {
  const lineFor = async (options) => (await verified(old, () => 'new', options)).warnings.join('\n');

  it.each([
    [{ region: 'eu', page: 2 }, "key { region: 'eu', page: 2 } differs"],
    [new CacheKey(['eu', 2]), "key [ 'eu', 2 ] differs"],
    ['~home', 'key "~home" differs'],
    [-1, 'key -1 differs'],
  ])('shows the key %j as it is written', async (key, text) => {
    expect(await lineFor({ key })).toContain(text);
    expect(events[0].key).toMatch(/^[~-]/);
  });

  it.each([`start\n\u2028${'x'.repeat(5000)}`, { start: Array(500).fill('a\nb') }])(
    'keeps a long key short, on one line',
    async (key) => {
      const line = await lineFor({ key });
      expect(line).toMatch(/^.*key .*start.*… differs.*$/);
      expect(line.length).toBeLessThan(450);
    },
  );

  it('shows the scope', async () => {
    const app = { keyScope: () => 'acme', runInScope: (_, work) => work() };
    expect(await lineFor({ app })).toContain('key 1 in scope "acme" differs');
  });

  it('shows nothing that a keyConvertor leaves out', async () => {
    const options = { key: { id: 7, password: 'secret' }, keyConvertor: ({ id }) => `user-${id}` };
    expect(await lineFor(options)).toContain('key "user-7" differs');
  });
});
