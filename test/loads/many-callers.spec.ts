import { Cached } from 'nestjs-method-cache';
import { Deadlines } from '../../src/cache/remote/deadlines.js';
import { RedisStore } from '../../src/cache/remote/redis/redis-store.js';
import { range } from '../contract/harness/bench.js';
import { Wire } from '../contract/harness/wire.js';
import { createApp } from '../support/app.js';
import { useRedis } from '../values/use-redis.js';

const redis = useRedis();
const wire = new Wire();
const LARGE = 50_000;

beforeEach(() => wire.tap(RedisStore.prototype));
afterEach(() => (wire.openAll(), jest.restoreAllMocks()));

async function createPages(size: number, cacheType: any = 'REMOTE') {
  const pageOf = (id, edition = 'a') => `${id}`.padEnd(size, edition);
  const source = jest.fn(async (id) => pageOf(id));
  class Pages {
    @Cached({ name: 'page', cacheType })
    async find(id) {
      return source(id);
    }
  }
  const options = redis.options();
  async function boot() {
    const { get, manager } = await createApp([Pages], options);
    const find = (id) => get(Pages).find(id);
    return {
      cache: manager.getCache<number, string>('page'),
      find,
      findEach: (ids) => Promise.all(ids.map(find)),
    };
  }
  const pagesOf = (ids, edition = 'a') => ids.map((id) => pageOf(id, edition));
  return { ...(await boot()), boot, source, pageOf, pagesOf };
}

describe.each([
  ['small', 10],
  ['large', LARGE],
])('100 callers at once, with %s values,', (_, size) => {
  const ids = range(100);

  it('each get their own value, from a miss and from a hit', async () => {
    const { findEach, source, pagesOf } = await createPages(size);
    const evens = ids.filter((id) => id % 2 === 0);

    for (const asked of [evens, evens, ids, ids]) expect(await findEach(asked)).toEqual(pagesOf(asked));
    expect(source).toHaveBeenCalledTimes(ids.length);
  });

  it('leave no local copy of what a write removed while their hits were handed out', async () => {
    const { findEach, boot, source, pageOf, pagesOf } = await createPages(size, 'BOTH');
    await findEach(ids);
    const reader = await boot();

    const calls = ids.map(reader.find);
    await calls[0];
    source.mockImplementation(async (id) => pageOf(id, 'b'));
    await reader.cache.removeAll(ids);
    await Promise.all(calls);

    expect(await reader.findEach(ids)).toEqual(pagesOf(ids, 'b'));
  });
});

it('reads the small values of one tick in one call, however many', async () => {
  const { findEach } = await createPages(350);
  await findEach(range(2000));
  await findEach(range(2000));

  expect(await wire.during(() => findEach(range(2000)))).toHaveLength(1);
});

it('starts the methods of all misses of one read in the same turn, as a DataLoader needs', async () => {
  const { findEach, source, pageOf } = await createPages(10);
  await findEach(range(100));
  let turn = 0;
  const turns = new Set();
  source.mockImplementation(async (id) => (turns.add(turn), process.nextTick(() => turn++), pageOf(id)));

  await findEach([...range(100).map((id) => -id - 1), ...range(200)]);

  expect(source).toHaveBeenCalledTimes(300);
  expect(turns.size).toBe(1);
});

it('reads and stores large values a few at a time, but a batch of them at once', async () => {
  const { findEach, cache } = await createPages(LARGE);
  const ids = range(20);
  const widest = (trips, operation) =>
    Math.max(...trips.filter(([first]) => first === operation).map(({ length }) => length));

  expect(widest(await wire.during(() => findEach(ids)), 'set')).toBe(2);
  await findEach(ids);
  expect(widest(await wire.during(() => findEach(ids)), 'read')).toBe(4);
  expect(await wire.during(() => cache.getAll(ids))).toHaveLength(1);
});

it('soon reads misses together again after a large hit', async () => {
  const { find, cache } = await createPages(4 * LARGE);
  await find(0);
  await find(0);
  const missMany = () => Promise.all(range(1000).map((id) => cache.get(id + 1)));

  expect(await wire.during(missMany)).toHaveLength(16);
  expect(await wire.during(missMany)).toHaveLength(1);
});

it('allows a burst of large hits time by its size, up to four timeouts', async () => {
  const { findEach } = await createPages(1024 * 1024);
  await findEach(range(16));
  const watch = jest.spyOn(Deadlines.prototype, 'watch');

  await findEach(range(16));

  const allowances = watch.mock.calls.map(([, ms]) => ms);
  expect(Math.max(...allowances)).toBe(4 * Math.min(...allowances));
});

it('gathers the reads of separate callbacks while an earlier one is unanswered', async () => {
  const { findEach, find } = await createPages(10);
  await findEach(range(10));
  const inOwnCallback = (id) => new Promise((resolve) => setImmediate(() => resolve(find(id))));

  const trips = await wire.during(() => Promise.all(range(10).map(inOwnCallback)));

  expect(trips.map(({ length }) => length)).toEqual([1, 9]);
});
