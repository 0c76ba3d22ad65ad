import { applyDecorators, SetMetadata } from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { EventEmitter2, EventEmitterModule, OnEvent } from '@nestjs/event-emitter';
import { Cached, CacheInvalidate, CacheTransactional, EnableCache } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { fresh, isCached, Users } from './users.js';

/** Replaces the method with one that has neither its name, its parameters nor its metadata. */
const Traced =
  (trace): MethodDecorator =>
  (_target, _name, descriptor: PropertyDescriptor) => {
    const method = descriptor.value;
    descriptor.value = function (...args) {
      trace(...args);
      return method.apply(this, args);
    };
  };

describe('beside other decorators', () => {
  it('keeps metadata, name and length, above and below', async () => {
    class Reports {
      @SetMetadata('above', 1)
      @EnableCache()
      @CacheTransactional()
      @Cached()
      @SetMetadata('below', 2)
      async monthly(_year, _month) {
        return fresh();
      }
    }
    const { get } = await createApp([Reports]);
    const { monthly } = get(Reports);

    expect(['above', 'below'].map((key) => get(Reflector).get(key, monthly))).toEqual([1, 2]);
    expect([monthly.name, monthly.length]).toEqual(['monthly', 2]);
    expect(await isCached(() => get(Reports).monthly(2020, 1))).toBe(true);
  });

  it.each(['above', 'below'])('invalidates from an event listener, %s @OnEvent', async (event) => {
    class Listener {
      @CacheInvalidate({ name: 'user', key: '#event.id' })
      @OnEvent('above')
      async above(event) {
        return event;
      }

      @OnEvent('below')
      @CacheInvalidate({ name: 'user', key: '#event.id' })
      async below(event) {
        return event;
      }
    }
    const { get } = await createApp([Users, Listener], {}, { imports: [EventEmitterModule.forRoot()] });
    const before = await get(Users).find(1);
    await get(EventEmitter2).emitAsync(event, { id: 1 });

    expect(await get(Users).find(1)).not.toEqual(before);
  });

  it('runs a wrapper above it on each call, and one below it on a miss', async () => {
    const [outer, inner] = [jest.fn(), jest.fn()];
    class Prices {
      @Traced(outer)
      @Cached({ key: '#sku' })
      @Traced(inner)
      async of(sku: string, _trace: number) {
        return [sku, fresh()];
      }
    }
    const { get } = await createApp([Prices]);

    expect(await isCached(() => get(Prices).of('a', fresh()))).toBe(true);
    expect(outer).toHaveBeenCalledTimes(2);
    expect(inner).toHaveBeenCalledTimes(1);
  });

  it('applies each write once when a wrapper sits between two of them', async () => {
    const trace = jest.fn();
    class Friends {
      @CacheInvalidate({ name: 'user', key: '#one' })
      @Traced(trace)
      @CacheInvalidate({ name: 'user', key: '#other' })
      async link(one: number, other: number) {
        return [one, other];
      }
    }
    const { get, manager } = await createApp([Users, Friends]);
    await Promise.all([1, 2, 3].map((id) => get(Users).find(id)));
    await get(Friends).link(1, 2);

    expect([...(await manager.getCache('user').getAll([1, 2, 3])).keys()]).toEqual([3]);
    expect(manager.stats()[0].writes).toBe(2);
    expect(trace).toHaveBeenCalledTimes(1);
  });

  it('works under applyDecorators, with one decorator on two methods', async () => {
    const Hot = applyDecorators(Cached({ key: '#id' }), SetMetadata('hot', true));
    class Shop {
      @Hot async item(id: number) {
        return [id, fresh()];
      }
      @Hot async stock(_store: string, id: number) {
        return [id, fresh()];
      }
    }
    const shop = (await createApp([Shop])).get(Shop);

    expect(await isCached(() => shop.item(1))).toBe(true);
    expect(await shop.stock('north', 1)).toEqual(await shop.stock('south', 1));
    expect(await shop.stock('north', 1)).not.toEqual(await shop.item(1));
  });
});
