import { LazyModuleLoader } from '@nestjs/core';
import {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CacheInvalidateContainer,
  CacheKey,
  CacheUpdate,
} from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { mistakesOf, moduleOf } from './boot.js';
import { useRedis } from './redis.js';
import { fresh, isCached } from './users.js';

const redis = useRedis();
const name = 'article';

function reader(options: object = {}, decorator: any = Cached) {
  class Reader {
    @decorator({ name, ...options })
    async find(slug: string, locale: string) {
      return { slug, locale, load: fresh() };
    }
  }
  return Reader;
}

function writer(options: object, decorator: any = CacheInvalidate) {
  class Writer {
    @decorator(options)
    async save(slug: string, dto?, _whole?: string[], _built?: CacheKey) {
      return dto?.change?.(slug);
    }
  }
  return Writer;
}

const warningsOf = async (providers, options = {}) => (await createApp(providers, options)).logs.warn;

describe('an expression in a list of tags', () => {
  it.each(["'article:' + #slug", "'a:' + #typo", 'article:#slug', 'a:${slug}', 'a:#{#p0}', 'args[0]'])(
    'warns for %s',
    async (tag) => {
      const tags = ['all', tag];

      expect(await warningsOf([reader({ tags }), writer([{ tags }], CacheInvalidateContainer)])).toEqual([
        expect.stringMatching(/Reader\.find.*fixed text.*one string/),
        expect.stringMatching(/Writer\.save.*fixed text.*one string/),
      ]);
    },
  );

  it('warns for a batch, and under the name of an heir', async () => {
    class Heir extends reader({ tags: ["'a:' + #slug"], id: 'slug' }, CachedBatch) {}

    expect(await warningsOf([Heir])).toEqual([expect.stringMatching(/Heir\.find, @CachedBatch.*fixed/)]);
  });

  it('is not seen in plain tags', async () => {
    const tags = ['c++', 'lang:c#', 'issue#12', 'colour:#fff', "editor's", 'a+b', 'result.list', '{shop}', 7];

    expect(await warningsOf([reader({ tags }), writer({ tags })])).toEqual([]);
  });
});

describe("a writer's key with another number of parts", () => {
  const pair = { key: '[#slug, #locale]' };

  it.each([
    [pair, { key: '#slug' }, /one part.*Reader\.find has 2 parts/],
    [{}, { key: '#slug' }, /one part.*2 parts/],
    [{}, { key: '#dto.slug' }, /one part.*2 parts/],
    [pair, { key: "#slug + ':' + #dto.locale" }, /one part.*2 parts/],
    [pair, { key: 'args[0]' }, /one part.*2 parts/],
    [pair, { key: '#dto.![slug]', multi: true }, /one part.*2 parts/],
    [pair, { key: '[#slug, 1, 2]' }, /3 parts.*2 parts/],
    [{ key: '#slug' }, { key: '[#slug, #dto.locale]' }, /2 parts.*one part/],
    [{ key: '#slug' }, { key: '[#slug]' }, /a list of one part.*has one part/],
  ])('warns for %j and %j', async (read, written, warning) => {
    const warnings = await warningsOf([reader(read), writer({ name, ...written })]);

    expect(warnings).toEqual([expect.stringMatching(warning)]);
    expect(warnings[0]).toMatch(/^Writer\.save.*same `key`/);
  });

  it('warns for an update, a batch and a default key', async () => {
    class Remover {
      @CacheInvalidate({ name }) async remove(_slug: string) {}
    }
    const update = writer({ name, key: '#slug', value: '#dto' }, CacheUpdate);

    expect(await warningsOf([reader({ id: 'slug' }, CachedBatch), update, Remover])).toEqual([
      expect.stringMatching(/Writer\.save, @CacheUpdate/),
      expect.stringMatching(/Remover\.remove/),
    ]);
  });

  it('warns once for a writer in a lazy module', async () => {
    const { get, logs } = await createApp([reader(pair)]);
    for (const providers of [[writer({ name, key: '#slug' })], []])
      await get(LazyModuleLoader).load(() => moduleOf('Lazy', { providers }));

    expect(logs.warn).toEqual([expect.stringMatching(/Writer\.save.*one part/)]);
  });

  it.each([
    [{}, { key: '[#slug, #dto.locale]' }],
    [pair, { key: '#_whole' }],
    [pair, { key: '#_built' }],
    [pair, { key: '#dto.cacheKey' }],
    [pair, { key: "#slug.split(':')" }],
    [pair, { key: () => 1 }],
    [pair, { key: '#dto', multi: true }],
    [pair, { key: '#dto.![[slug, locale]]', multi: true }],
    [pair, { key: "[[#slug, 'en'], [#slug, 'de']]", multi: true }],
    [pair, { allEntries: true }],
    [{ key: () => 1 }, { key: '[#slug, 1, 2]' }],
    [{ key: '#locale ? [#slug, #locale] : #slug' }, { key: '#slug' }],
    [{ ...pair, keyConvertor: String }, { key: '#slug' }],
  ])('is silent for %j and %j', async (read, written) => {
    expect(await warningsOf([reader(read), writer({ name, ...written })])).toEqual([]);
  });

  class Defaulted {
    @Cached({ name }) async find(slug: string, locale = 'en') {
      return slug + locale;
    }
  }
  class Optional {
    @Cached({ name }) async find(slug: string, locale?: string) {
      return slug + (locale ?? 'en');
    }
  }
  class Rest {
    @Cached({ name }) async find(...parts: string[]) {
      return parts;
    }
  }

  it.each([Defaulted, Optional, Rest])('is silent if one reader can have it: %p', async (other) => {
    expect(await warningsOf([reader(pair), other, writer({ name, key: '#slug' })])).toEqual([]);
  });

  it('is silent if the method also writes the full default key', async () => {
    const both = [
      { name, key: '#slug' },
      { name, key: '[#slug, #dto]' },
    ];

    expect(await warningsOf([reader(), writer(both, CacheInvalidateContainer)])).toEqual([]);
  });

  it('is silent in a service that only writes', async () => {
    expect(await warningsOf([writer({ name, key: '#slug' })], { caches: { [name]: {} } })).toEqual([]);
  });
});

describe('a fixed tag that no reader can give', () => {
  it.each([
    [['articles'], ['article']],
    [['articles'], "'article'"],
    ["['all', 'article:' + #slug]", "['all', 'article']"],
    ["#slug + ':list'", ['article']],
    [undefined, ['article']],
  ])('warns for %j and %j', async (read, written) => {
    expect(await warningsOf([reader({ tags: read }), writer({ tags: written })])).toEqual([
      expect.stringMatching(/Writer\.save.*tag "article".*reader's `tags`/),
    ]);
  });

  it.each([
    [[7], "'7'"],
    ["'article:' + #slug + ':' + #locale", ['article:home:en']],
    ['#slug', ['article']],
    ["#locale ? 'a' : 'article'", ['article']],
    ["#result.![ 'article:' + id ]", ['article:1']],
    [() => 'a', ['article']],
    [['a'], () => 'article'],
    [['a'], "'b:' + #slug"],
  ])('is silent for %j and %j', async (read, written) => {
    expect(await warningsOf([reader({ tags: read }), writer({ tags: written })])).toEqual([]);
  });

  it('is silent where the readers may be elsewhere', async () => {
    const tagged = writer({ tags: ['article'] });

    expect(await warningsOf([tagged])).toEqual([]);
    expect(await warningsOf([tagged, reader()], redis.options())).toEqual([]);
    expect(await warningsOf([tagged, reader({ tags: ['a'] })], { caches: { other: {} } })).toEqual([]);
  });
});

describe('+ with undefined', () => {
  it('warns once for a key, which stays', async () => {
    const type = reader({ key: "'user:' + #slug.missing" });
    const { get, logs, manager } = await createApp([type]);

    expect(await isCached(() => get(type).find('a', 'en'))).toBe(true);
    expect(await manager.getCache(name).get('user:undefined')).toMatchObject({ slug: 'a' });
    expect(logs.warn).toEqual([expect.stringMatching(/Reader\.find: in `key`.*undefined.*fallback/)]);
  });

  it.each([
    ['tags', { tags: "['a', 'user:' + #result.missing]" }, Cached, 'a'],
    ['key', { key: "#slug.missing + ':x'", id: 'slug' }, CachedBatch, ['a', 'b']],
  ])("warns once for a reader's %s", async (option, options, decorator, argument: any) => {
    const type = reader(options, decorator);
    const { get, logs } = await createApp([type]);
    await Promise.allSettled([get(type).find(argument, 'en'), get(type).find(argument, 'de')]);

    expect(logs.warn).toEqual([expect.stringContaining(`Reader.find: in \`${option}\``)]);
  });

  it.each([{ name, key: "'user:' + #dto.missing" }, { tags: "'user:' + #result" }])(
    'warns once for a write with %j',
    async (options) => {
      const type = writer([options], CacheInvalidateContainer);
      const { get, logs } = await createApp([type], { caches: { [name]: {} } });
      await get(type).save('a', {});
      await get(type).save('b', {});

      expect(logs.warn).toEqual([expect.stringMatching(/Writer\.save.*joined undefined/)]);
    },
  );

  it('is silent for a default, a fallback, a value, and an id that the method sets or deletes', async () => {
    class Store {
      @CacheInvalidate({ name, key: "'page:' + #page" }) async turn(page = 1) {
        return page;
      }
      @CacheUpdate({ name, key: "'a:' + (#dto.id ?: 'none')", value: "'Hi ' + #dto.name" })
      async greet(dto) {
        return dto;
      }
      @CacheInvalidate({ name, key: "'a:' + #dto.id" })
      @CacheInvalidate({ tags: "'b:' + #dto.id" })
      async swap(dto, id) {
        dto.id = id;
      }
    }
    const { get, logs } = await createApp([Store], { caches: { [name]: {} } });
    await get(Store).turn();
    await get(Store).greet({});
    await get(Store).swap({}, 1);
    await get(Store).swap({ id: 1 }, undefined);

    expect(logs.warn).toEqual([]);
  });
});

it('names the renaming of a parameter, and offers its position', async () => {
  class Renamed {
    @Cached({ key: '#user.id' }) async first(user2) {
      return user2;
    }
    @Cached({ key: '#user' }) async second(page, user_1) {
      return [page, user_1];
    }
    @Cached({ key: '#user' }) async third(users) {
      return users;
    }
  }

  expect(await mistakesOf([Renamed])).toEqual([
    expect.stringMatching(/#user is unknown.*renamed it to user2.*esbuild.*#p0/),
    expect.stringMatching(/renamed it to user_1.*#p1/),
    expect.not.stringContaining('renamed'),
  ]);
});
