import { lastValueFrom, Observable, of, toArray } from 'rxjs';
import { dump, SAMPLES, withoutTerms } from '../format/samples.js';
import { DIRECTIONS, LIBRARIES, type Library, type Version } from '../support/released.js';
import { useSharedRedis } from './harness.js';
import { rowsOf, Source } from './rows.js';

const { boot, bootEach, redis } = useSharedRedis();

const sample = (wanted) => SAMPLES.find(([, key]) => JSON.stringify(key) === JSON.stringify(wanted))[2];
const Owner = sample([1, 'two', { three: 3 }]).constructor;
const Money: any = sample('codec').constructor;
const ENTRIES: typeof SAMPLES = [...SAMPLES, ['plain', 'dated', { at: new Date(1), list: [1] }]];

const OPTIONS = {
  keyScope: () => 'acme',
  defaults: { scoped: false, types: [Owner] },
  codecs: [{ type: Money, name: 'Money', encode: ({ cents }) => cents, decode: (cents) => new Money(cents) }],
  caches: {
    plain: {},
    'odd name:{é}': {},
    versioned: { version: 3, staleIfError: '1m' },
    serialized: { serialPolicy: { encode: (list) => list.join('|'), decode: (text) => text.split('|') } },
    scoped: { scoped: true },
  },
};

function methodsOf({ Cached, CachedBatch }: Library) {
  class Methods {
    loads = 0;

    @Cached()
    async byArguments(...values) {
      this.loads++;
      return values;
    }

    @Cached({ name: 'nothing', cacheNullValue: true })
    async nothing(_id) {
      this.loads++;
      return null;
    }

    @Cached({ name: 'stream' })
    stream(...emissions): Observable<unknown> {
      this.loads++;
      return of(...emissions);
    }

    @CachedBatch({ name: 'batch', id: 'id' })
    async batch(ids) {
      this.loads++;
      return ids.map((id) => ({ id }));
    }
  }
  return Methods;
}

const callAll = async (methods) => [
  await methods.byArguments(1, { since: new Date(0) }),
  await methods.nothing(1),
  await lastValueFrom(methods.stream('a', 'b').pipe(toArray())),
  await methods.batch([1, 2]),
];

async function putAll({ manager }) {
  for (const [name, key, value, options] of ENTRIES) await manager.getCache(name).put(key, value, options);
}

it('the two versions are different code', () => {
  expect(LIBRARIES.released.CacheManager).not.toBe(LIBRARIES.current.CacheManager);
});

it('both versions store the same bytes, but for the terms in a header', async () => {
  async function storedBy(version: Version) {
    await redis().client.flushall();
    const app = await boot(version, methodsOf, OPTIONS);
    await putAll(app);
    await callAll(app.service);
    await app.close();
    // Epochs, the tokens of tags and the numbers of writes differ from run to run.
    const blank = (text) =>
      text
        .replace(/^\d{16}$/, 'NUMBER')
        .replace(/^[0-9a-f]{12}(:\d{16}$|[\w-]{12}$)?/, (_all, rest = '') => `EPOCH+${rest.length}`)
        .replace(/,"[\w-]{12}"\]/g, ',"TOKEN"]');
    const stored = Object.entries<any>(withoutTerms(await dump(redis().client)));
    return stored.map(([key, value]) => [key, ...[value].flat().map(blank)]);
  }

  const expected = await storedBy('released');

  expect(await storedBy('current')).toEqual(expected);
  const encodings = expected.flatMap(([, text]) => /\n(.)/.exec(text)?.[1] ?? []);
  expect(new Set(encodings)).toEqual(new Set('jtgs'));
});

describe.each(DIRECTIONS)('stored by the %s version, and read by the %s one', (...versions) => {
  it('a value of each encoding hits', async () => {
    const [writer, { manager }] = await bootEach(versions, undefined, OPTIONS);
    await putAll(writer);

    for (const [name, key, value] of ENTRIES)
      expect(await manager.getCache(name).get(key)).toStrictEqual(value);
    expect(await manager.getCache('plain').get('codec')).toHaveProperty('cents', 250);
  });

  it('the result of each kind of method hits', async () => {
    const [writer, reader] = await bootEach(versions, methodsOf);
    const results = await callAll(writer.service);

    expect(await callAll(reader.service)).toEqual(results);
    expect([writer.service.loads, reader.service.loads]).toEqual([4, 0]);
  });

  it('an entry hits, and is removed, in its own scope alone', async () => {
    const source = new Source();
    let tenant = 'acme';
    const [writer, reader] = await bootEach(versions, rowsOf(source), { keyScope: () => tenant });
    const findAs = (scope, { service }) => ((tenant = scope), service.find(1));
    await findAs('acme', writer);
    source.value = 'other';

    expect([await findAs('acme', reader), await findAs('globex', reader)]).toEqual(['old', 'other']);
    await writer.service.remove(1, 'new');
    expect([await findAs('acme', reader), await findAs('globex', reader)]).toEqual(['old', 'new']);
  });

  it.each([
    [1, 'old'],
    [2, 'new'],
    [undefined, 'new'],
  ])('an entry of `version` 1 gives a reader of %s the %s value', async (version, expected) => {
    const source = new Source();
    const writer = await boot(versions[0], rowsOf(source, { version: 1 }));
    const reader = await boot(versions[1], rowsOf(source, { version }));
    await writer.service.find(1);
    source.value = 'new';

    expect(await reader.service.find(1)).toBe(expected);
  });

  describe('a stale entry', () => {
    async function bootStale() {
      const source = new Source();
      const [writer, reader] = await bootEach(versions, rowsOf(source, { expire: '1h', staleIfError: '1h' }));
      await writer.service.find(1);
      // An entry is stale once its key has less than `staleIfError` to live.
      expect(await redis().client.expire('cache:{18}:default:row:e:1', 1800)).toBe(1);
      return { source, writer, reader };
    }

    it('is loaded anew', async () => {
      const { source, reader } = await bootStale();
      source.value = 'new';

      expect(await reader.service.find(1)).toBe('new');
    });

    it('is served if the load fails, until it is removed', async () => {
      const { source, writer, reader } = await bootStale();
      source.value = new Error('down');

      expect(await reader.service.find(1)).toBe('old');
      expect(reader.stats('row').staleHits).toBe(1);
      await writer.service.remove(1, source.value);
      await expect(reader.service.find(1)).rejects.toThrow('down');
    });
  });
});
