import { Controller, Get, Inject, Injectable, Scope, UseGuards } from '@nestjs/common';
import { ContextIdFactory, LazyModuleLoader, REQUEST } from '@nestjs/core';
import { Cached, CachedBatch } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { moduleOf } from './boot.js';
import { fresh, isCached } from './users.js';

const WARNING = /\.profile: .*request-scoped.*`key`.*`keyScope`.*REQUEST/;

function profiles(decorator = Cached()) {
  @Injectable()
  class Profiles {
    constructor(@Inject(REQUEST) readonly request) {}
    @decorator async profile(_ids?) {
      return { user: this.request?.user, load: fresh() };
    }
  }
  return Profiles;
}

class Plain {
  @Cached() async profile() {
    return fresh();
  }
}

@Injectable({ scope: Scope.REQUEST })
class Session extends Plain {}

@Injectable()
class Between {
  constructor(@Inject(REQUEST) readonly request) {}
}

@Injectable()
class Indirect extends Plain {
  constructor(readonly between: Between) {
    super();
  }
}

@Injectable()
class ByProperty extends Plain {
  @Inject(REQUEST) request;
}

describe('a cached method of a request-scoped provider', () => {
  it.each([
    ['its own scope', [Session]],
    ['the request', [profiles()]],
    ['a batch', [profiles(CachedBatch({ id: 'id' }))]],
    ['a dependency of a dependency', [Indirect, Between]],
    ['a property', [ByProperty]],
    [
      'a transient provider',
      [
        { provide: 'transient', useClass: profiles(), scope: Scope.TRANSIENT },
        { provide: 'user', inject: ['transient'], useFactory: () => 1 },
      ],
    ],
    ['the scope of its registration', [{ provide: 'plain', useClass: Plain, scope: Scope.REQUEST }]],
  ])('warns at boot, for %s', async (_kind, providers) => {
    expect((await createApp(providers)).logs.warn).toEqual([expect.stringMatching(WARNING)]);
  });

  it('keeps caching, and warns once', async () => {
    const { module, logs } = await createApp([Session]);

    expect(await isCached(async () => (await module.resolve(Session)).profile())).toBe(true);
    expect(logs.warn).toHaveLength(1);
  });

  it.each([
    ['a factory', [{ provide: 'it', inject: [REQUEST], useFactory: () => new Plain() }]],
    ['a class', [{ provide: 'it', useClass: Indirect }, Between]],
  ])('warns by its first instance, for %s in a lazy module', async (_kind, providers) => {
    const { get, logs } = await createApp();
    const lazy = await get(LazyModuleLoader).load(() => moduleOf('Lazy', { providers }));
    await lazy.resolve('it');
    await lazy.resolve('it');

    expect(logs.warn).toEqual([expect.stringMatching(WARNING)]);
  });

  it.each([
    ['`key`', { key: 'target.request.user' }, {}],
    ['`keyScope`', {}, { keyScope: () => 'tenant' }],
    ['REQUEST', { cacheType: 'REQUEST' }, {}],
    ['REQUEST by default', {}, { defaults: { cacheType: 'REQUEST' } }],
    ['a pointcut that leaves it out', {}, { methods: { exclude: ['Profiles.*'] } }],
  ])('is silent with %s', async (_kind, own: object, options) => {
    expect((await createApp([profiles(Cached(own))], options)).logs.warn).toEqual([]);
  });

  it('warns if its cache opts out of `keyScope`', async () => {
    const { logs } = await createApp([profiles(Cached({ scoped: false }))], { keyScope: () => 'tenant' });

    expect(logs.warn).toEqual([expect.stringMatching(WARNING)]);
  });

  it('keeps users apart with the key that the warning offers', async () => {
    const [, key] = /"(.*)"/.exec((await createApp([profiles()])).logs.warn[0]);
    const type = profiles(Cached({ key }));
    const { module } = await createApp([type]);
    const profileOf = async (id) => {
      const context = ContextIdFactory.create();
      module.registerRequestByContextId({ user: { id } }, context);
      return (await module.resolve(type, context)).profile();
    };

    expect(await isCached(() => profileOf(1))).toBe(true);
    expect((await profileOf(2)).user).toEqual({ id: 2 });
  });
});

it('does not take a controller for request-scoped because its guard is', async () => {
  @Injectable({ scope: Scope.REQUEST })
  class Gate {
    canActivate = () => true;
  }
  @Controller()
  @UseGuards(Gate)
  class Guarded {
    @Get() @Cached() async profile() {}
  }

  expect((await createApp([], {}, { controllers: [Guarded] })).logs.warn).toEqual([]);
});
