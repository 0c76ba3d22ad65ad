import { ObjectId } from 'bson';
import { DataTypes, Sequelize } from 'sequelize';
import { useSharedRedis } from './harness.js';

const { boot, redis } = useSharedRedis();

const declareDto = () =>
  class UserDto {
    password = 'secret';
  };
const [Strict, Loose] = [declareDto(), declareDto()];

/** Each method returns its second argument. */
const usersWith =
  (options = {}) =>
  ({ Cached, CacheUpdate }) => {
    class Users {
      @Cached({ name: 'user', key: '#p0', ...options })
      async profile(_id, value: any = 'a miss') {
        return value;
      }

      @Cached({ name: 'user', key: '#p0' })
      async account(_id, value: any = 'a miss') {
        return value;
      }

      @CacheUpdate({ name: 'user', key: '#p0', value: '#result' })
      async update(_id, value) {
        return value;
      }
    }
    return Users;
  };

const bootUsers = async (version: 'current' | 'released' = 'current', options = {}) =>
  (await boot(version, usersWith(options))).service;

it.each(['REMOTE', 'BOTH'])(
  "never revives a %s entry with another method's namesake class",
  async (cacheType) => {
    const [a, b] = [await bootUsers('current', { cacheType }), await bootUsers('current', { cacheType })];
    await b.account(2, new Loose());
    await a.profile(1, new Strict());
    expect(await b.profile(1, new Strict())).toBeInstanceOf(Strict);
    expect(await b.account(1)).toBe('a miss');
  },
);

it('revives an entry for any reader once its method has returned the class here', async () => {
  const [a, b] = [await bootUsers(), await bootUsers()];
  await a.profile(1, new Strict());
  await b.profile(2, new Strict());
  expect(await b.account(1)).toBeInstanceOf(Strict);
});

it("holds an update's entry to the classes of the updating method, or of `types`", async () => {
  const [a, b, listing] = [
    await bootUsers(),
    await bootUsers(),
    await bootUsers('current', { types: [Strict] }),
  ];
  await b.profile(2, new Loose());
  await a.update(1, new Strict());
  expect(await a.profile(1)).toBeInstanceOf(Strict);
  expect(await listing.profile(1)).toBeInstanceOf(Strict);
  expect(await b.profile(1)).toBe('a miss');
});

it("takes a library's type from any method", async () => {
  const [a, b, id] = [await bootUsers(), await bootUsers(), new ObjectId()];
  await b.profile(2, new ObjectId());
  await a.update(1, id);
  expect(id.equals(await b.profile(1))).toBe(true);
});

it('never revives a Sequelize instance under another schema', async () => {
  const User = new Sequelize({ dialect: 'postgres' }).define('User', { name: DataTypes.STRING });
  const [a, b, c] = [await bootUsers(), await bootUsers(), await bootUsers()];
  await a.profile(1, User.schema('acme').build({ name: 'Ada' }));
  await b.profile(2, User.schema('globex').build());
  await c.profile(3, User.schema('acme').build());
  expect((await c.profile(1)).name).toBe('Ada');
  expect(await b.profile(1)).toBe('a miss');
});

it('shares entries of ordinary classes with the released version, both ways', async () => {
  const [old, now] = [await bootUsers('released'), await bootUsers()];
  await old.profile(1, new Strict());
  await now.account(2, new Strict());
  expect([await now.profile(1), await old.profile(2)]).toEqual([expect.any(Strict), expect.any(Strict)]);
});

it("leaves the released version a miss for a library's type", async () => {
  const [old, now] = [await bootUsers('released'), await bootUsers()];
  await now.profile(1, { id: new ObjectId() });
  expect(await old.profile(1)).toBe('a miss');
});

it('records no origin for plain rows', async () => {
  await (await bootUsers()).profile(1, { at: new Date(0) });
  const [key] = await redis().client.keys('*:e:1');
  expect(await redis().client.get(key)).not.toContain('origin');
});
