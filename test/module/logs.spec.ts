import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { setEnvironment } from './environment.js';
import { useRedis } from './redis.js';
import { Users, UserWriter } from './users.js';

const redis = useRedis();
const useFakeTimers = () => jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });

afterEach(() => jest.useRealTimers());

function search(options) {
  class Search {
    @Cached(options)
    async find(query) {
      return query;
    }
  }
  return Search;
}

describe('the boot log', () => {
  it('has one line for each cache, with its area, type and expiry', async () => {
    const { logs } = await createApp([Users, UserWriter], {
      ...redis.options(),
      areas: { eu: {} },
      caches: {
        page: { area: 'eu', cacheType: 'BOTH', expire: 90 },
        flag: { cacheType: 'LOCAL', expire: 'forever' },
      },
    });

    expect(logs.log.filter((line) => line.startsWith('Cache "'))).toEqual([
      'Cache "user" in area "default": REMOTE, expire 1h',
      expect.stringMatching(/^Cache "page" in area "eu": BOTH, expire 90s/),
      expect.stringMatching(/^Cache "flag" in area "default": LOCAL, expire forever/),
    ]);
  });
});

describe('CACHE_DEBUG', () => {
  it('is off by default', async () => {
    const { get, logs } = await createApp([Users]);
    await get(Users).find(1);

    expect(logs.debug).toEqual([]);
  });

  it.each([
    ['local', () => ({})],
    ['remote', redis.options],
  ])('tells of a miss, a %s hit and a write', async (tier, options) => {
    setEnvironment({ CACHE_DEBUG: 'true' });
    const { get, logs } = await createApp([Users, UserWriter], options());
    await get(Users).find(7);
    await get(Users).find(7);
    await get(UserWriter).remove(7);

    expect(logs.debug).toEqual([
      expect.stringMatching(/Users\.find.*"user".*"7".*miss, since /),
      expect.stringMatching(new RegExp(`Users\\.find.*"7".*${tier} hit`)),
      expect.stringMatching(/"user".*"7".*remove/),
    ]);
  });

  it.each([
    ['a false condition', { condition: 'false' }, {}, 1, /not cached.*`condition`/],
    ['a missing key', { key: '#query.id' }, {}, {}, /not cached.*`key` is undefined/],
    ['a key that throws', { key: '#query.a.b' }, {}, {}, /not cached.*threw/],
    ['an argument with no key', {}, {}, () => 1, /not cached/],
    ['a false postCondition', { postCondition: 'false' }, {}, 1, /not stored.*`postCondition`/],
    ['a null result', {}, {}, null, /not stored.*`cacheNullValue`/],
    ['a disabled cache', { enabled: false }, {}, 1, /not cached.*@EnableCache/],
    ['no request scope', { cacheType: 'REQUEST' }, {}, 1, /not cached.*request scope/],
    ['no key scope', {}, { keyScope: () => undefined }, 1, /not cached.*`keyScope`/],
    ['the kill switch', {}, { enabled: false }, 1, /not cached.*switched off/],
    ['the pointcut', {}, { methods: { exclude: ['Search.*'] } }, 1, /Search\.find.*not cached/],
  ])('explains %s', async (_reason, decorator, options, query, line) => {
    const Search = search(decorator);
    const { get, logs } = await createApp([Search], { ...options, debug: true });
    await get(Search).find(query);

    expect(logs.debug).toContainEqual(expect.stringMatching(line));
  });
});

describe('the statistics table', () => {
  const tablesIn = (logs) => logs.log.filter((line) => line.includes('hit ratio'));
  const cellsOf = (line) => line.split('|').map((cell) => cell.trim());

  it('is off by default', async () => {
    useFakeTimers();
    const { logs } = await createApp([Users]);
    jest.advanceTimersByTime(86_400_000);

    expect(tablesIn(logs)).toEqual([]);
  });

  it('comes at each interval until the app closes, with a hit ratio for each cache', async () => {
    useFakeTimers();
    setEnvironment({ CACHE_STAT_INTERVAL: '1m' });
    const { get, logs, close } = await createApp([Users], { caches: { idle: {} } });
    for (const id of [1, 1, 1, 1]) await get(Users).find(id);
    jest.advanceTimersByTime(120_000);
    await close();
    jest.advanceTimersByTime(120_000);

    expect(tablesIn(logs)).toHaveLength(2);
    const [headings, ...rows] = tablesIn(logs)[0].split('\n').slice(1).map(cellsOf);
    expect(rows.map((row) => Object.fromEntries(row.map((cell, at) => [headings[at], cell])))).toMatchObject([
      { cache: 'default/user', 'hit ratio': '75.0%', hits: '3', misses: '1', loads: '1', size: '1' },
      { cache: 'default/idle', 'hit ratio': '0.0%' },
    ]);
  });
});

describe('a fault that repeats', () => {
  it('is logged once, and again later with a count', async () => {
    useFakeTimers();
    const Search = search({ key: '#query.a.b' });
    const { get, logs } = await createApp([Search]);
    for (let id = 0; id < 100; id++) await get(Search).find({ id });

    expect(logs.error).toEqual([expect.stringMatching(/Search\.find.*CACHE_EXPRESSION/)]);
    jest.advanceTimersByTime(300_000);
    await get(Search).find({});
    expect(logs.error.slice(1)).toEqual([expect.stringContaining('99 more')]);
  });

  it('does not silence another fault', async () => {
    const Search = search({ key: '#query.a.b' });
    const { get, logs } = await createApp([Search]);
    await get(Search).find({});
    await get(Search).find({ a: { b: 1 }, run() {} });

    expect(logs.error).toEqual([
      expect.stringContaining('CACHE_EXPRESSION'),
      expect.stringContaining('CACHE_INVALID_VALUE'),
    ]);
  });

  it('stays on one line, whatever the error says', async () => {
    const Search = search({ key: ({ args }) => JSON.parse(args[0]) });
    const { get, logs } = await createApp([Search]);
    await get(Search).find('x\ny');

    expect(logs.error).toEqual([expect.not.stringContaining('\n')]);
  });
});
