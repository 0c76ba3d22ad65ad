import { Exclude, Expose, instanceToPlain, plainToInstance, Type } from 'class-transformer';
import { createEcho } from './echo.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

class Credentials {
  @Exclude() token: string;
  provider: string;
}

class User {
  name: string;
  @Exclude() password: string;
  @Type(() => Credentials) credentials: Credentials[];

  @Expose() get greeting() {
    return `Hello, ${this.name}`;
  }
}

const user = Object.assign(new User(), {
  name: 'ada',
  password: 'secret',
  credentials: [Object.assign(plainToInstance(Credentials, { provider: 'sso' }), { token: 'secret' })],
});
const PUBLIC_VIEW = { name: 'ada', greeting: 'Hello, ada', credentials: [{ provider: 'sso' }] };

const defineTwin = () => class Twin {};
const redis = useRedis();

describe.each(SHARED_TYPES)('a class instance in a %s cache', (cacheType) => {
  it('still hides its @Exclude() properties after a hit', async () => {
    const hit = await (await createEcho({ cacheType }, redis.options())).roundTrip(user);
    expect(hit.password).toBe('secret');
    expect(instanceToPlain(hit)).toEqual(PUBLIC_VIEW);
  });

  it('is rebuilt without its constructor, setters or toJSON', async () => {
    const spy = jest.fn();
    class Base {
      set price(value) {
        spy(value);
      }
      toJSON() {
        return spy();
      }
    }
    class Product extends Base {
      constructor() {
        spy();
        super();
        Object.defineProperty(this, 'price', { value: [5], enumerable: true });
      }
    }
    const hit = await (await createEcho({ cacheType }, redis.options())).roundTrip(new Product());
    expect(hit).toBeInstanceOf(Product);
    expect(hit.price).toEqual([5]);
    expect(spy).toHaveBeenCalledTimes(1);
  });

  it('is refused if the cache has met another class of its name', async () => {
    const [First, Second] = [defineTwin(), defineTwin()];
    const app = await createEcho({ cacheType }, redis.options());
    await app.echo(1, new First());
    expect(await app.echo(2, new Second())).toBeInstanceOf(Second);
    expect(await app.echo(2)).toBe('a miss');
    expect(await app.echo(1)).toBeInstanceOf(First);
    expect(app.logs.error).toEqual([expect.stringMatching(/Twin.*another class/)]);
  });

  it('may have the name of a built-in', async () => {
    const types = [class Map {}, class Date {}, class Object {}, class Buffer {}, class URL {}];
    const app = await createEcho({ cacheType }, redis.options());
    const hit = await app.roundTrip(types.map((type) => new type()));
    expect(types.map((type, index) => hit[index] instanceof type)).not.toContain(false);
  });
});

describe.each(['REMOTE', 'BOTH'])('a second app with a %s cache', (cacheType) => {
  async function readerOfTwoUsers(cacheOptions) {
    const options = redis.options();
    const writer = await createEcho({ cacheType }, options);
    await Promise.all([writer.echo(1, user), writer.echo(2, user)]);
    return createEcho({ cacheType, ...cacheOptions }, options);
  }

  it('loads once to learn the classes, and then reads the entries of others', async () => {
    const reader = await readerOfTwoUsers({});
    await reader.echo(1, user);
    expect(instanceToPlain(await reader.echo(2))).toEqual(PUBLIC_VIEW);
    expect([reader.loads(), reader.logs.error]).toEqual([1, []]);
  });

  it('needs no load for classes listed in types', async () => {
    const reader = await readerOfTwoUsers({ types: [User, Credentials] });
    expect(instanceToPlain(await reader.echo(1))).toEqual(PUBLIC_VIEW);
  });

  it('has a miss, not a plain object, where types leaves out a nested class', async () => {
    const reader = await readerOfTwoUsers({ types: [User] });
    expect(await reader.echo(1)).toBe('a miss');
  });
});

it('fails boot when types lists two classes of one name', async () => {
  await expect(createEcho({ types: [defineTwin(), defineTwin()] })).rejects.toThrow(/types/);
});
