import { Inject, Injectable } from '@nestjs/common';
import { ClsModule, ClsService, ClsServiceManager } from 'nestjs-cls';
import { Cached, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';

const cls = ClsServiceManager.getClsService<any>();

/** Runs `fn` as a request of `tenant` would. */
export const asTenant = <T>(tenant, fn: () => T): T => cls.runWith({ tenant, request: 'a request' }, fn);

export const runInScope = (tenant, fn) => cls.runWith({ tenant }, fn);

/** Boots an app whose `keyScope` is the tenant in nestjs-cls. `find` gives `<tenant> <number of the load>`. */
export async function createTenants(cacheOptions, moduleOptions, decorate: any = () => {}) {
  @Injectable()
  class Plans {
    /** The context of each load. */
    loads = [];
    gate: Promise<void>;

    constructor(@Inject(ClsService) private readonly context: ClsService<any>) {}

    @Cached({ name: 'plan', tags: () => 'plans', ...cacheOptions })
    @decorate
    async find(_id): Promise<string> {
      const number = this.loads.push({ ...this.context.get() });
      await this.gate;
      return `${this.context.get('tenant')} ${number}`;
    }

    @CacheUpdate({ name: 'plan', key: '#p0', value: '#p1' })
    async save(_id, _plan): Promise<void> {}

    @CacheInvalidate({ name: 'plan' })
    async remove(_id): Promise<void> {}
  }

  const options = { keyScope: () => cls.get('tenant'), ...moduleOptions };
  const app = await createApp([Plans], options, { imports: [ClsModule.forRoot({ global: true })] });
  const plans = app.get(Plans);
  const find = (tenant) => asTenant(tenant, () => plans.find(1));
  return { ...app, plans, find, findBoth: async () => [await find('a'), await find('b')] };
}
