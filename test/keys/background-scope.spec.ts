import { ClsServiceManager } from 'nestjs-cls';
import { CacheRefresh } from 'nestjs-method-cache';
import { eventually } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { createTenants, runInScope } from './tenants.js';

const redis = useRedis();
const cls = ClsServiceManager.getClsService<any>();
const refreshing = () => CacheRefresh({ refresh: '50ms', stopRefreshAfterLastAccess: '1m' });

describe.each([
  ['a refresh', {}, refreshing()],
  ['a verify run', { verify: 1 }, undefined],
])('%s under keyScope', (_, cacheOptions, decorator) => {
  /** Reads as both tenants, twice, since only hits are verified. */
  async function createBusy(moduleOptions, more = {}) {
    const app = await createTenants({ ...cacheOptions, ...more }, moduleOptions, decorator);
    await app.findBoth();
    await app.findBoth();
    return app;
  }

  it.each(SHARED_TYPES)(
    "of a %s cache has its tenant and nothing of the caller's request",
    async (cacheType) => {
      const { plans, findBoth } = await createBusy(redis.options({ runInScope }), { cacheType });
      await eventually(async () => {
        expect(plans.loads).toEqual(expect.arrayContaining([{ tenant: 'a' }, { tenant: 'b' }]));
        const [a, b] = await findBoth();
        expect(`${a}, ${b}`).toMatch(/^a \d+, b \d+$/);
        expect([a === 'a 1', b === 'b 2']).toEqual([false, false]);
      });
    },
  );

  it('starts from an empty context, which a runInScope that inherits cannot leak', async () => {
    const inheriting = (tenant, fn) =>
      cls.run({ ifNested: 'inherit' }, () => (cls.set('tenant', tenant), fn()));
    const { plans } = await createBusy({ runInScope: inheriting });
    await eventually(() => expect(plans.loads).toContainEqual({ tenant: 'b' }));
  });

  it('fails boot without runInScope', async () => {
    await expect(createBusy({})).rejects.toThrow(/plan.*runInScope/s);
  });

  it('needs no runInScope, and has no tenant, in a cache with scoped: false', async () => {
    const { plans } = await createBusy({}, { scoped: false });
    await eventually(() => expect(plans.loads).toContainEqual({}));
  });

  it.each([
    ['enters another tenant', (_tenant, fn) => runInScope('c', fn), /key came out differently/],
    ['enters no tenant', (_tenant, fn) => fn(), /key came out differently/],
    ['throws', () => JSON.parse('{'), /background load failed/],
  ])('is dropped with a warning if runInScope %s', async (_, runInScope, warning) => {
    const { plans, logs, findBoth } = await createBusy({ runInScope });
    await eventually(() => expect(logs.warn).toContainEqual(expect.stringMatching(warning)));
    expect(await findBoth()).toEqual(['a 1', 'b 2']);
    expect(plans.loads).toHaveLength(2);
  });

  it("is dropped with a warning if the key needs more of the caller's request", async () => {
    const key = ({ args }) => [args[0], cls.get('request')];
    const { plans, logs } = await createBusy({ runInScope }, { key });
    await eventually(() =>
      expect(logs.warn).toContainEqual(expect.stringMatching(/key came out differently/)),
    );
    expect(plans.loads).toHaveLength(2);
  });
});
