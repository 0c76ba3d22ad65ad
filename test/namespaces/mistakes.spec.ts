import { Get, Post } from '@nestjs/common';
import { Cached, CacheInvalidate, CacheNamespace, SkipCacheNamespace } from 'nestjs-method-cache';
import { mistakesOf, moduleOf } from '../module/boot.js';
import { useRedis } from '../module/redis.js';
import { createApp } from '../support/app.js';
import { GLOBS, isCached, repository } from './repository.js';

const redis = useRedis();

describe('boot fails', () => {
  it.each([
    [{ ...GLOBS, expier: '1m' }, /`expier` is not an option. Did you mean `expire`\?/],
    [{ read: ['find*'] }, /`read` is not an option. Did you mean `reads`\?/],
    [{ ...GLOBS, key: '#id' }, /`key` is not an option/],
    [{ ...GLOBS, expire: 'soon' }, /`expire` is "soon"/],
    [{ ...GLOBS, invalidateOnError: 1 }, /`invalidateOnError` is 1/],
    [{ ...GLOBS, name: 7 }, /`name` is 7/],
    [{ reads: 'find*' }, /`reads` is "find\*": use a list/],
    [{ reads: ['find', /find/] }, /`reads` has a wrong entry at index 1/],
    [{ reads: ['find', ''] }, /`reads` has a wrong entry at index 1/],
    [{ reads: ['find*', '!findAll'] }, /"!findAll" in `reads` matches no method. Only \* and \? are special/],
    ['users', /the options are "users": use an object/],
    [null, /it selects no method: add `reads`/],
    [{ reads: [], writes: [] }, /it selects no method/],
    [{ reads: ['find*', 'list*'] }, /"list\*" in `reads` matches no method/],
    [{ ...GLOBS, writes: ['svae'] }, /"svae" in `writes` matches no method. Did you mean "save"\?/],
    [{ reads: ['find', 'constructor'] }, /"constructor" in `reads` matches no method/],
    [{ reads: ['find*', 'count'], writes: ['f*'] }, /"find\*" in `reads` caches nothing.*find, findAll/],
    [{ reads: ['find'], invalidateOnError: true }, /`invalidateOnError` has no effect without `writes`/],
    [{ name: 'listed', writes: ['save'], expire: 5 }, /`expire` has no effect without `reads`/],
  ])('once, naming the class, for %j', async (options, message) => {
    const mistakes = await mistakesOf([repository('Users', options)], { caches: { listed: {} } });

    expect(mistakes).toEqual([expect.stringMatching(message)]);
    expect(mistakes[0]).toMatch(/^Users, @CacheNamespace: /);
  });

  it('for a write to a name that nothing reads', async () => {
    const types = [repository(), repository('Importer', { name: 'User', writes: ['save'] })];

    expect(await mistakesOf(types)).toEqual([
      expect.stringMatching(/^Importer.save: .*Did you mean "Users"/),
    ]);
  });

  it('for a class that writes, and neither reads nor names a cache', async () => {
    expect(await mistakesOf([repository('Importer', { writes: ['save'] })])).toEqual([
      expect.stringMatching(
        /^Importer.save: no cache named "Importer".*Give @CacheNamespace `reads`.*`name`/,
      ),
    ]);
  });

  it.each(['svae', 'save.*'])('for %s on a base class', async (glob) => {
    class Users extends repository('Base', { ...GLOBS, writes: [glob] }) {}

    expect(await mistakesOf([Users])).toEqual([
      expect.stringContaining(`"${glob}" in \`writes\` matches no method`),
    ]);
  });

  it('for classes that share a name and disagree', async () => {
    const types = ['Users', 'Admins'].map((name, index) =>
      repository(name, { ...GLOBS, name: 'people', expire: index + 1 }),
    );

    expect(await mistakesOf(types)).toEqual([
      expect.stringMatching(/of Admins: `expire` differs from that of @CacheNamespace of Users/),
    ]);
  });

  it.each([
    [undefined, /^Users.find: two classes are named Users.*Set `name`/],
    ['people', /^Users.find: two classes are named Users.*keys of this namespace. Rename one/],
  ])('for two classes that are named alike, with the name %s', async (name, message) => {
    const types = [1, 2].map(() => repository('Users', { name, reads: ['find'] }));

    expect(await mistakesOf(types)).toEqual([expect.stringMatching(message)]);
  });

  it('for several singletons that would share a generated name', async () => {
    const Users = repository();

    expect(await mistakesOf([Users], {}, [moduleOf('Other', { providers: [Users] })])).toEqual([
      expect.stringMatching(/Users has several singleton instances/),
    ]);
  });

  it('for two namespaces on one class', async () => {
    const Users = repository();
    CacheNamespace({ reads: ['count'] })(Users);

    expect(await mistakesOf([Users])).toEqual(['Users: it has more than one @CacheNamespace: keep one.']);
  });

  it('for a generator that writes', async () => {
    class Users extends repository() {
      *saveEach() {}
    }

    expect(await mistakesOf([Users])).toEqual([expect.stringMatching(/^Users.saveEach: a generator/)]);
  });

  it('for a POST handler that only a glob makes a read', async () => {
    @CacheNamespace({ reads: ['*', 'search'] })
    class Users {
      @Get()
      async list() {}
      @Post('search')
      async search() {}
      @Post()
      async create() {}
    }

    expect(await mistakesOf([], {}, [moduleOf('Web', { controllers: [Users] })])).toEqual([
      expect.stringMatching(/^Users.create: it handles POST.*Add it to `writes`/),
    ]);
  });

  it('not for a class that the pointcut leaves out', async () => {
    const Users = repository('Users', { reads: ['find', 'list*'], expier: 1 });
    const { get } = await createApp([Users], { methods: { exclude: ['Users.*'] } });

    expect(await isCached(() => get(Users).find())).toBe(false);
  });
});

it('refuses a decorator in the wrong place at once', () => {
  class Users {
    find() {}
  }
  const decorator: any = CacheNamespace(GLOBS);

  expect(() => decorator(Users.prototype, 'find', {})).toThrow(
    /Users.find: @CacheNamespace works on classes/,
  );
  expect(() => decorator(Users, { kind: 'class', name: 'Users' })).toThrow(/experimentalDecorators/);
  expect(() => CacheNamespace(Users as any)).toThrow(/Users: @CacheNamespace needs options/);
  expect(() => (SkipCacheNamespace() as any)(Users)).toThrow(/works on instance methods only/);
});

describe('boot warns', () => {
  it("of a base class's glob that is for a subclass which the app lacks", async () => {
    class Users extends repository('Base', { reads: ['find*'], writes: ['save', 'import*'] }) {}
    const { get, logs } = await createApp([Users]);

    expect(await isCached(() => get(Users).find(1))).toBe(true);
    expect(logs.warn).toEqual([
      expect.stringMatching(/^Base, @CacheNamespace: "import\*" in `writes` matches no method.*not loaded/),
    ]);
  });

  it('of an own decorator that takes a method out of the namespace, unless that is intended', async () => {
    class Users extends repository() {
      @Cached({ expire: '1m' })
      async findHot() {}
      @CacheInvalidate({ name: 'pages', allEntries: true })
      async savePage() {}
      @SkipCacheNamespace()
      @CacheInvalidate({ name: 'pages', allEntries: true })
      async saveDraft() {}
    }
    const { logs } = await createApp([Users], { caches: { pages: {} } });

    expect(logs.warn).toEqual([
      expect.stringMatching(/^Users.findHot matches `reads`, but its own @Cached wins/),
      expect.stringMatching(/^Users.savePage matches `writes`.*doesn't clear cache "Users"/),
    ]);
  });

  it("of a write whose key lacks the method's name", async () => {
    @CacheNamespace({ reads: ['find'] })
    class Users {
      async find(id: number) {
        return id;
      }
      @CacheInvalidate({ name: 'Users' })
      async remove(id: number) {
        return id;
      }
    }

    expect((await createApp([Users])).logs.warn).toEqual([
      expect.stringMatching(/^Users.remove.*one part.*Users.find has 2 parts/),
    ]);
  });

  it('of an arrow function that `writes` matches', async () => {
    class Users extends repository() {
      saveLater = async () => undefined;
    }

    expect((await createApp([Users])).logs.warn).toEqual([
      expect.stringMatching(/^Users.saveLater matches `writes`, but it is a property/),
    ]);
  });

  it('of a minified class, whose keys in Redis could be those of another', async () => {
    const type = repository('a', { name: 'people', reads: ['find'], writes: ['save'] });
    const { get, logs } = await createApp([type], redis.options());

    expect(await isCached(() => get(type).find())).toBe(false);
    expect(logs.warn).toEqual([expect.stringMatching(/^a.find: .*minified.*keep class names/)]);
  });

  it('once of a generated name under the default prefix', async () => {
    const types = [repository(), repository('Orders', { ...GLOBS, name: 'orders' })];
    const { logs } = await createApp(types, { ...redis.options(), keyPrefix: undefined });

    expect(logs.warn).toEqual([expect.stringMatching(/may share them: Users\. /)]);
    expect(logs.log).toContain('Namespace "orders" of Orders: reads find, findAll; writes save');
  });
});
