import { Injectable } from '@nestjs/common';
import { CacheModule, CacheTransactional, CacheUpdate, EnableCache } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { boot } from './boot.js';
import { isCached, Users } from './users.js';

class Mailer {}

@Injectable()
class Accounts extends Users {
  constructor(readonly mailer: Mailer) {
    super();
  }

  @EnableCache()
  @CacheTransactional()
  @CacheUpdate({ name: 'user', key: '#user.id', value: '#result' })
  async save(user) {
    return user;
  }
}

/** Answers every property with another such mock, as automocking libraries do. */
const deepMock = () =>
  new Proxy(() => {}, { get: (_, name) => (name === 'then' ? undefined : deepMock()), apply: deepMock });

const mockers: [string, (token) => unknown][] = [
  ['an empty object', () => ({})],
  ['a deep mock', deepMock],
  ['a mock for known tokens only', (token) => (token === Mailer ? {} : undefined)],
];

describe('a service under unit test', () => {
  it('just runs its methods when made with `new`', async () => {
    const accounts = new Accounts({});
    const user = { id: 1 };

    expect(await isCached(() => accounts.find(1))).toBe(false);
    expect(await accounts.save(user)).toBe(user);
  });

  it('stays uncached beside a running app that has the same class', async () => {
    const { get } = await createApp([Users]);
    const users = new Users();

    expect(await users.find(1)).not.toEqual(await get(Users).find(1));
    expect(await isCached(() => users.find(1))).toBe(false);
  });

  it('just runs its methods in a module without CacheModule', async () => {
    const { get } = await boot({ providers: [Accounts, Mailer] });

    expect(await isCached(() => get(Accounts).find(1))).toBe(false);
  });

  it('can be spied on', async () => {
    const users = (await createApp([Users])).get(Users);
    const spy = jest.spyOn(users, 'find');

    expect(await isCached(() => users.find(1))).toBe(true);
    expect(spy).toHaveBeenCalledTimes(2);
  });

  it('can be overridden by a stub', async () => {
    const { get } = await boot({ imports: [CacheModule], providers: [Users] }, (builder) =>
      builder.overrideProvider(Users).useValue({ find: async () => 'stub' }),
    );

    expect(await get(Users).find(1)).toBe('stub');
  });
});

describe.each(mockers)('useMocker with %s', (_kind, mocker) => {
  it.each([
    ['runs uncached without CacheModule', () => [], false],
    ['caches with a bare CacheModule', () => [CacheModule], true],
    ['caches with forRoot', () => [CacheModule.forRoot({})], true],
    [
      'keeps the options beside a bare import',
      () => [CacheModule, CacheModule.forRoot({ enabled: false })],
      false,
    ],
  ])('%s', async (_name, imports, cached) => {
    const { get } = await boot({ imports: imports(), providers: [Accounts] }, (builder) =>
      builder.useMocker(mocker),
    );

    expect(await isCached(() => get(Accounts).find(1))).toBe(cached);
    expect(await get(Accounts).save({ id: 1 })).toEqual({ id: 1 });
  });
});
