import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Cached, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { useRedis } from './redis.js';
import { fresh, Users, UserWriter } from './users.js';

const redis = useRedis();

const EVENTS = ['hit', 'miss', 'load', 'write', 'tags', 'eviction', 'error', 'breaker', 'mismatch'];
const published = [];
const record = (message, channel) => published.push({ event: channel.split(':')[1], ...message });

beforeAll(() => EVENTS.forEach((event) => subscribe(`nestjs-method-cache:${event}`, record)));
afterAll(() => EVENTS.forEach((event) => unsubscribe(`nestjs-method-cache:${event}`, record)));

class Editor {
  @CacheUpdate({ name: 'user', key: '#user.id', value: '#result' })
  async save(user) {
    return user;
  }
  @Cached({ name: 'job', key: '#job.id' })
  async run(job) {
    return job.work();
  }
}

async function createWatchedApp(options = {}) {
  const app = await createApp([Users, UserWriter, Editor], options);
  const events = (only?: string) =>
    published
      .filter(({ manager, event }) => manager === app.manager && event === (only ?? event))
      .map((message) => ({ ...message, manager: undefined }));
  return { ...app, users: app.get(Users), events };
}

describe('diagnostics channels', () => {
  it.each([
    ['local', () => ({})],
    ['remote', redis.options],
    ['request', () => ({ defaults: { cacheType: 'REQUEST' } })],
  ])('publish a miss, a load and a %s hit', async (tier, options) => {
    const { users, events, manager } = await createWatchedApp(options());
    await manager.requestScope(async () => [await users.find(7), await users.find(7)]);

    const entry = { area: 'default', name: 'user', key: '7' };
    expect(events()).toEqual([
      { event: 'miss', ...entry },
      { event: 'load', ...entry, method: 'Users.find', duration: expect.any(Number), failed: false },
      { event: 'hit', ...entry, tier },
    ]);
  });

  it('publish a failed load with its error', async () => {
    const { get, events } = await createWatchedApp();
    const error = new Error('down');
    await expect(get(Editor).run({ id: 1, work: () => Promise.reject(error) })).rejects.toBe(error);

    expect(events('load')).toMatchObject([{ failed: true, error }]);
  });

  it('publish each kind of write', async () => {
    const { get, manager, events } = await createWatchedApp();
    await get(Editor).save({ id: 1 });
    await get(UserWriter).remove(2);
    await manager.getCache('user').clear();
    await manager.invalidateTags(['news']);

    expect(events()).toMatchObject([
      { event: 'write', name: 'user', kind: 'put', key: '1' },
      { event: 'write', kind: 'remove', key: '2' },
      { event: 'write', kind: 'clear', key: undefined },
      { event: 'tags', tags: ['news'] },
    ]);
  });

  it('publish an eviction', async () => {
    const { users, events } = await createWatchedApp({ defaults: { localLimit: 2, eviction: 'FIFO' } });
    for (const id of [1, 2, 3]) await users.find(id);

    expect(events('eviction')).toMatchObject([{ name: 'user', key: '1' }]);
  });

  it('publish every fault, even those that the log leaves out', async () => {
    const { get, events, logs } = await createWatchedApp();
    for (const id of [1, 2]) await get(Editor).run({ id, work: () => fresh });

    expect(events('error')).toMatchObject(Array(2).fill({ name: 'job', code: 'CACHE_INVALID_VALUE' }));
    expect(logs.error).toHaveLength(1);
  });

  it('publish a mismatch with its path', async () => {
    const { users, events } = await createWatchedApp({ defaults: { verify: 1 } });
    await users.find(1);
    await users.find(1);

    await eventually(() =>
      expect(events('mismatch')).toMatchObject([
        { key: '1', method: 'Users.find', path: expect.stringContaining('load') },
      ]),
    );
  });

  it('publish the breaker opening and closing', async () => {
    const { users, events } = await createWatchedApp(redis.options());
    await redis.server.kill();
    await users.find(1);
    await redis.server.restart();

    await eventually(
      () => expect(events('breaker').map(({ state }) => state)).toEqual(['open', 'closed']),
      15_000,
    );
    expect(events('error')[0]).toMatchObject({ area: 'default', code: 'CACHE_REMOTE' });
  });

  it('tell two apps apart by their manager', async () => {
    const [busy, idle] = [await createWatchedApp(), await createWatchedApp()];
    await busy.users.find(1);

    expect([busy.events('miss').length, idle.events().length]).toEqual([1, 0]);
  });
});
