import { Cached, CacheInvalidate, CachePenetrationProtect } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { MemoryServer, MemoryStore } from '../support/memory-store.js';
import { deferred, eventually } from '../support/wait.js';

describe.each(['REMOTE', 'BOTH'] as const)('two apps with %s caches on a custom store', (cacheType) => {
  const source = jest.fn();
  let server, a, b;

  class Users {
    @Cached({ name: 'user', cacheType, tags: ['people'] })
    @CachePenetrationProtect()
    async find(id) {
      return source(id);
    }

    @CacheInvalidate({ name: 'user' })
    async remove(_id) {}
  }

  async function start(options = {}) {
    const app = await createApp([Users], { store: new MemoryStore(server), remoteTimeout: '5s', ...options });
    return { ...app, users: app.get(Users), cache: app.manager.getCache('user') };
  }

  beforeEach(async () => {
    source.mockReset().mockReturnValue('old');
    server = new MemoryServer();
    [a, b] = [await start(), await start()];
  });

  it('share what one has loaded', async () => {
    source.mockReturnValue({ born: new Date(5) });
    await a.users.find(1);
    expect(await b.users.find(1)).toEqual({ born: new Date(5) });
    expect(source).toHaveBeenCalledTimes(1);
    expect(b.manager.health()).toMatchObject([{ status: 'up' }]);
  });

  it.each([
    ['a removal', () => a.users.remove(1)],
    ['a put', () => a.cache.put(1, 'new')],
    ['a clear', () => a.cache.clear()],
    ['a tag invalidation', () => a.manager.invalidateTags('people')],
  ])("see each other's write: %s", async (_kind, write) => {
    await b.users.find(1);
    source.mockReturnValue('new');
    await write();
    expect(await b.users.find(1)).toBe('new');
  });

  it("drop a load that began before the other's write", async () => {
    const slow = deferred();
    source.mockReturnValueOnce(slow.promise).mockReturnValue('new');
    const loading = a.users.find(1);
    await eventually(() => expect(source).toHaveBeenCalled());
    await b.users.remove(1);
    slow.resolve('old');
    await loading;
    expect([await a.users.find(1), await b.users.find(1)]).toEqual(['new', 'new']);
  });

  it('load a key once between them', async () => {
    const slow = deferred();
    source.mockReturnValue(slow.promise);
    const calls = [a, b, a, b].map(({ users }) => users.find(1));
    await eventually(() => expect([a, b].map(({ manager }) => manager.stats()[0].misses)).toEqual([2, 2]));
    slow.resolve('loaded');
    expect(await Promise.all(calls)).toEqual(Array(4).fill('loaded'));
    expect(source).toHaveBeenCalledTimes(1);
  });

  it('survive an outage, and replay the write that the store missed', async () => {
    await b.users.find(1);
    server.isDown = true;
    source.mockReturnValue('new');
    await a.users.remove(1);
    expect(await a.users.find(1)).toBe('new');
    expect(a.manager.health()).toMatchObject([{ status: 'degraded', queuedWrites: 1 }]);
    server.isDown = false;
    await eventually(() => expect(a.manager.health()).toMatchObject([{ status: 'up', queuedWrites: 0 }]));
    expect(await b.users.find(1)).toBe('new');
  });

  it('share nothing with an app under another prefix', async () => {
    await a.users.find(1);
    const other = await start({ keyPrefix: 'other:' });
    expect(await other.cache.get(1)).toBeUndefined();
  });

  it('close their stores', async () => {
    await Promise.all([a.close(), b.close()]);
    expect(server.listeners.size).toBe(0);
  });
});
