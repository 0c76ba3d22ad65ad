import { createEcho } from '../values/echo.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';

const redis = useRedis();
const NativePromise = Promise;

beforeEach(() => void (globalThis.Promise = class<T> extends NativePromise<T> {}));
afterEach(() => void (globalThis.Promise = NativePromise));

it.each(SHARED_TYPES)(
  'a %s cache works where a library has replaced the global Promise',
  async (cacheType) => {
    const { echo, loads, cache } = await createEcho({ cacheType }, redis.options());

    expect(await Promise.all([echo(1, 'first'), echo(1, 'second')])).toEqual(['first', 'first']);
    expect(await echo(1)).toBe('first');
    expect(await cache.get(1)).toBe('first');
    expect(loads()).toBe(1);
  },
);
