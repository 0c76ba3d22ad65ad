import fc from 'fast-check';
import { Cached } from 'nestjs-method-cache';
import { mistakesOf } from '../module/boot.js';
import { useRedis } from '../module/redis.js';
import { createApp } from '../support/app.js';
import { createLocalCache, range } from './local-cache.js';

const redis = useRedis();

/** Evicts the newest entry, which no built-in policy does. */
class Newest {
  keys = new Set<string>();
  stored(key: string) {
    this.keys.add(key);
  }
  removed(key: string) {
    this.keys.delete(key);
  }
  victim() {
    return [...this.keys].at(-1);
  }
}

const eviction = () => new Newest();
const fail = () => {
  throw new Error('broken');
};

afterEach(() => jest.useRealTimers());

describe("a user's policy", () => {
  it.each([
    ['a decorator', { eviction }, {}],
    ['`caches`', {}, { caches: { page: { eviction } } }],
    ['`defaults`', {}, { defaults: { eviction } }],
    ['an area', { area: 'near' }, { areas: { near: { defaults: { eviction } } } }],
  ])('chooses the victim, when %s gives it', async (_, options, moduleOptions) => {
    const loaded = [];
    class Pages {
      @Cached({ name: 'page', localLimit: 2, readOnly: true, ...options })
      async find(id: number) {
        return loaded.push(id);
      }
    }
    const { get, logs, manager } = await createApp([Pages], moduleOptions);
    for (const id of [1, 2, 3, 1, 3, 2]) await get(Pages).find(id);

    expect(loaded).toEqual([1, 2, 3, 2]);
    expect(manager.stats()).toMatchObject([{ size: 2, evictions: 2 }]);
    expect(logs.log).toContainEqual(expect.stringContaining('custom eviction up to 2 entries'));
  });

  it('gets the limit, and hears of each store, read, removal, eviction and expiry', async () => {
    jest.useFakeTimers({ doNotFake: ['setImmediate', 'nextTick'] });
    const heard = [];
    const note = (event) => (key) => void heard.push(`${event} ${key}`);
    const { cache, store } = await createLocalCache({
      localLimit: 2,
      expire: '1m',
      eviction: (limit) => ({
        stored: note('stored'),
        read: note('read'),
        removed: note('removed'),
        victim: () => String(limit),
      }),
    });
    await store(['a', 2, 'a']);
    await cache.get('a');
    await store(['b']);
    await cache.remove('a');
    await jest.advanceTimersByTimeAsync(65_000);

    expect(heard.join(', ')).toBe(
      'stored a, stored 2, removed a, stored a, read a, removed 2, stored b, removed a, removed b',
    );
  });

  it('can name any kind of key, and makes room under localMaxBytes', async () => {
    const keys = ['first', 7, '007', -1.5, ['a', 1], { id: 1 }, '~', '', 'x'.repeat(300), 'last'];
    const { store, present } = await createLocalCache({ eviction, localMaxBytes: 250 });
    await store(keys, () => 'x'.repeat(100));

    expect(await present(keys)).toEqual(['first', 'last']);
  });

  it('starts anew after a clear, and is not shared between caches', async () => {
    const { manager } = await createApp([], { defaults: { eviction, localLimit: 2 } });
    const [one, other] = ['one', 'other'].map((name) => manager.getOrCreateCache({ name }));
    for (const key of [2, 1]) await one.put(key, key);
    await one.clear();
    for (const key of [1, 2, 3]) await Promise.all([one.put(key, key), other.put(-key, key)]);

    expect([...(await one.getAll([1, 2, 3])).keys()]).toEqual([1, 3]);
    expect([...(await other.getAll([-1, -2, -3])).keys()]).toEqual([-1, -3]);
  });

  it('evicts only the local copies of a BOTH cache', async () => {
    const { cache, store } = await createLocalCache(
      { cacheType: 'BOTH', eviction, localLimit: 2 },
      redis.options(),
    );
    await store(range(3));
    const tiers = await Promise.all(range(3).map(async (key) => (await cache.inspect(key)).tier));

    expect(tiers).toEqual(['local', 'remote', 'local']);
  });
});

describe('a faulty policy', () => {
  async function fill(create) {
    const { manager, logs } = await createApp();
    const cache = manager.getOrCreateCache({ name: 'page', localLimit: 3, eviction: create });
    for (const key of [0, 1, 2, 0, 3, 4]) expect(await cache.computeIfAbsent(key, () => key)).toBe(key);
    return { kept: [...(await cache.getAll(range(5))).keys()], errors: logs.error };
  }

  it.each([
    ['victim() throws', { victim: fail }, [/"page".*least recently used.*victim\(\) threw: broken/]],
    ['victim() names nothing', {}, []],
    ['victim() names an unknown key', { victim: () => 'x' }, [/victim\(\) returned "x"/]],
    ['victim() gives no text', { victim: () => ({}) }, [/victim\(\) returned {}/]],
    ['victim() rejects', { victim: async () => fail() }, [/returned a promise/, /victim\(\) threw/]],
    ['stored() throws', { stored: fail }, [/stored\(\) threw: broken/]],
    ['stored() rejects', { stored: async () => fail() }, [/stored\(\) threw: broken/]],
    ['read() throws', { read: fail }, [/read\(\) threw: broken/]],
    ['removed() throws', { removed: fail }, [/removed\(\) threw: broken/]],
  ])('gives way to LRU if %s', async (_, methods, messages) => {
    const { kept, errors } = await fill(() => ({ stored() {}, removed() {}, victim() {}, ...methods }));

    expect(kept).toEqual([0, 3, 4]);
    expect(errors).toEqual(messages.map((message) => expect.stringMatching(message)));
  });

  it('gives way to LRU if it can no longer be made', async () => {
    let isBroken = false;
    const { store, present } = await createLocalCache({
      localLimit: 2,
      eviction: () => (isBroken ? fail() : new Newest()),
    });
    isBroken = true;
    await store(range(3));

    expect(await present(range(3))).toEqual([1, 2]);
  });

  it('is told to forget an unknown victim, and is asked again the next time', async () => {
    const victim = function () {
      return this.keys.has('ghost') ? 'ghost' : [...this.keys].at(-1);
    };
    const { kept } = await fill(() => Object.assign(new Newest(), { keys: new Set(['ghost']), victim }));

    expect(kept).toEqual([0, 2, 4]);
  });

  it('never changes a value, or lets the tier outgrow its limit', async () => {
    const { manager } = await createApp();
    const key = fc.nat(9);
    const step = fc.tuple(
      fc.constantFrom('put', 'put', 'get', 'remove'),
      key,
      fc.oneof(key.map(String), fc.anything()),
    );
    let runs = 0;
    const property = fc.asyncProperty(fc.array(step, { size: 'medium' }), async (steps) => {
      let answer;
      const respond = () => (answer === null ? fail() : answer);
      const cache = manager.getOrCreateCache({
        name: `run ${runs++}`,
        localLimit: 3,
        eviction: () => ({ stored: respond, read: respond, removed: respond, victim: respond }),
      });
      for (const [operation, id, next] of steps) {
        answer = next;
        await (operation === 'put' ? cache.put(id, `value ${id}`) : cache[operation](id));
        const entries = [...(await cache.getAll(range(10)))];
        expect(entries.length).toBeLessThanOrEqual(3);
        expect(entries.filter(([one, value]) => value !== `value ${one}`)).toEqual([]);
        if (operation === 'put') expect(entries.map(([one]) => one)).toContain(id);
      }
    });

    await fc.assert(property, { seed: 1, numRuns: 50 });
  });

  it.each(['stored', 'read', 'removed', 'victim'])(
    'gives no wrong value if %s() uses its own cache',
    async (method) => {
      const { manager, logs } = await createApp();
      const step = fc.tuple(fc.constantFrom('put', 'put', 'get', 'get', 'remove', 'clear'), fc.nat(4));
      let runs = 0;
      const steps = fc.array(fc.tuple(step, fc.option(step, { freq: 2 })), { size: 'large' });
      const property = fc.asyncProperty(steps, async (pairs) => {
        const latest = new Map();
        let [inner, writes] = [null, 0];
        const apply = ([operation, id]) => {
          if (operation === 'put') return cache.put(id, latest.set(id, ++writes).get(id));
          if (operation === 'remove') latest.delete(id);
          if (operation === 'clear') latest.clear();
          return cache[operation](id);
        };
        const cache = manager.getOrCreateCache({
          name: `run ${runs++}`,
          localLimit: 2,
          readOnly: true,
          eviction: () =>
            Object.assign(new Newest(), {
              [method](key) {
                const next = inner;
                inner = null;
                if (next) void apply(next);
                return Newest.prototype[method]?.call(this, key);
              },
            }),
        });
        for (const [outer, next] of pairs) {
          inner = next;
          await apply(outer);
          inner = null;
          const entries = [...(await cache.getAll(range(5)))];
          expect(entries.length).toBeLessThanOrEqual(2);
          expect(entries.filter(([id, value]) => value !== latest.get(id))).toEqual([]);
        }
      });

      await fc.assert(property, { seed: 1, numRuns: 30 });
      expect(logs.error).toContainEqual(
        expect.stringMatching(/the policy wrote to the cache that it serves/),
      );
      expect(logs.error.filter((line) => /threw/.test(line))).toEqual([]);
    },
  );

  const shared = new Newest();
  it.each([
    ['an instance', shared, /`eviction` is an object: .*use a function/],
    ['a class', Newest, /`eviction` threw .*\(\) => new MyPolicy\(\)/],
    ['a function that throws', fail, /`eviction` threw \(broken\)/],
    ['an async function', async () => fail(), /must return an object with the methods/],
    ['one without victim()', () => ({ stored() {}, removed() {} }), /must return an object with the methods/],
    ['the same one each time', () => shared, /returns one object each time/],
  ])('fails boot as %s', async (_, given: any, message) => {
    class Pages {
      @Cached({ eviction: given })
      async find() {}
    }
    const mistakes = await mistakesOf([Pages]);

    expect(mistakes).toEqual([expect.stringMatching(message)]);
    expect(mistakes[0]).toMatch(/^Pages.find/);
  });
});
