import { deferred, eventually } from '../support/wait.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import { asTenant, createTenants } from './tenants.js';

const redis = useRedis();

describe.each([...SHARED_TYPES, 'REQUEST'])('tenants of a %s cache', (cacheType) => {
  it('share neither loads nor entries', async () => {
    const { plans, find, findBoth, manager } = await createTenants({ cacheType }, redis.options());
    const gate = deferred();
    plans.gate = gate.promise;
    await manager.requestScope(async () => {
      const results = Promise.all(['a', 'b', 'a', 'b'].map(find));
      await eventually(() => expect(plans.loads).toHaveLength(2));
      gate.resolve();
      expect(await results).toEqual(['a 1', 'b 2', 'a 1', 'b 2']);
      expect(await findBoth()).toEqual(['a 1', 'b 2']);
    });
  });
});

describe.each(SHARED_TYPES)('with keyScope and a %s cache', (cacheType) => {
  async function createFilled(cacheOptions = {}) {
    const app = await createTenants({ cacheType, ...cacheOptions }, redis.options());
    await app.findBoth();
    return { ...app, cache: app.manager.getCache('plan') };
  }

  it("an update or an invalidation reaches only the caller's tenant", async () => {
    const { plans, findBoth } = await createFilled();
    await asTenant('a', () => plans.save(1, 'saved'));
    expect(await findBoth()).toEqual(['saved', 'b 2']);
    await asTenant('b', () => plans.remove(1));
    expect(await findBoth()).toEqual(['saved', 'b 3']);
  });

  it.each([
    ['a clear', ({ cache }) => asTenant('a', () => cache.clear())],
    ['a tag', ({ manager }) => asTenant('a', () => manager.invalidateTags('plans'))],
    ['an invalidation with no tenant', ({ plans }) => plans.remove(2)],
    ['an update with no tenant', ({ plans }) => plans.save(1, 'saved')],
    ['a put with no tenant', ({ cache }) => cache.put(1, 'saved')],
  ])('%s removes the entries of every tenant', async (_, write) => {
    const app = await createFilled();
    await write(app);
    expect(await app.findBoth()).toEqual(['a 3', 'b 4']);
  });

  it('a read with no tenant runs uncached', async () => {
    const { plans, cache } = await createFilled();
    expect([await plans.find(1), await plans.find(1)]).toEqual(['undefined 3', 'undefined 4']);
    expect(await cache.get(1)).toBeUndefined();
  });

  it('the Cache API sees the entries and locks of the current tenant', async () => {
    const { cache } = await createFilled();
    const look = async () => [await cache.get(1), (await cache.tryLock(1, '1m')) !== null];
    expect(await asTenant('a', look)).toEqual(['a 1', true]);
    expect(await asTenant('b', look)).toEqual(['b 2', true]);
    expect(await asTenant('a', look)).toEqual(['a 1', false]);
  });

  it('scoped: false shares an entry among all tenants and callers with none', async () => {
    const { plans, findBoth } = await createFilled({ scoped: false });
    expect([...(await findBoth()), await plans.find(1)]).toEqual(['a 1', 'a 1', 'a 1']);
  });

  it('one transaction keeps the work of two tenants apart', async () => {
    const { plans, manager, findBoth } = await createFilled();
    await manager.transaction(async () => {
      await asTenant('a', () => plans.save(1, 'saved'));
      expect(await findBoth()).toEqual(['saved', 'b 2']);
    });
    expect(await findBoth()).toEqual(['saved', 'b 2']);
  });
});

it('a second app sees the entries of each tenant under that tenant only', async () => {
  const options = redis.options();
  await (await createTenants({}, options)).findBoth();
  const { find } = await createTenants({}, options);
  expect([await find('b'), await find('a'), await find('c')]).toEqual(['b 2', 'a 1', 'c 1']);
});

it.each([
  ['throws', () => JSON.parse('{')],
  ['returns an object', () => ({ id: 'a' })],
  ['returns a promise', async () => 'a'],
])('a keyScope that %s fails no call and caches nothing', async (_, keyScope) => {
  const { plans, findBoth, logs } = await createTenants({}, { keyScope });
  expect(await findBoth()).toEqual(['a 1', 'b 2']);
  await plans.save(1, 'saved');
  expect(await findBoth()).toEqual(['a 3', 'b 4']);
  expect(logs.error[0]).toContain('Plans.find');
});
