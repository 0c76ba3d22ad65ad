import { cacheStoreContract } from 'nestjs-method-cache/testing';
import { parseConnection } from '../../src/cache/config/redis-source.js';
import { RedisStore } from '../../src/cache/remote/redis/redis-store.js';
import { MemoryServer, MemoryStore } from '../support/memory-store.js';
import { startCluster } from '../support/redis-cluster.js';
import { startRedis } from '../support/redis-server.js';

const redisStore = (connection) => new RedisStore(parseConnection(connection), 'cache:', 20_000);

const backends: Record<string, () => Promise<{ createStore; stop? }>> = {
  async 'standalone Redis'() {
    const { url, stop } = await startRedis();
    return { createStore: () => redisStore(url), stop };
  },
  async 'a Redis cluster'() {
    const { nodes, stop } = await startCluster();
    return { createStore: () => redisStore({ cluster: nodes }), stop };
  },
  async 'a store in memory'() {
    const server = new MemoryServer();
    return { createStore: async () => new MemoryStore(server) };
  },
};

describe.each(Object.keys(backends))('the store contract on %s', (kind) => {
  let backend;
  beforeAll(async () => void (backend = await backends[kind]()));
  afterAll(() => backend.stop?.());

  for (const { name, run } of cacheStoreContract(() => backend.createStore())) {
    it(name, () => expect(run()).resolves.toBeUndefined());
  }
});

describe('the store contract on a broken store', () => {
  /** A store that runs another command than it was given, or at another time. */
  function storesThat(distort, distortWithin = (within) => within) {
    const server = new MemoryServer();
    class Broken extends MemoryStore {
      override execute(commands, within) {
        return super.execute(commands.map(distort), distortWithin(within));
      }
    }
    return { server, cases: cacheStoreContract(() => new Broken(server)) };
  }
  const changing = (op, changes) => (command) => (command.op === op ? { ...command, ...changes } : command);

  it.each([
    ['ignores stamps', changing('set', { since: undefined }), 'a remove of a missing entry voids'],
    ['logs no set', changing('set', { isWrite: false }), 'of concurrent writes'],
    ['counts a fill as a write', changing('set', { isWrite: true }), 'fills, marks and locks'],
    ['ignores lives', changing('set', { life: Infinity }), 'a read gives the remaining life'],
    ['marks despite a write', changing('mark', { since: undefined }), 'a clear voids'],
    ['drops what a clear should keep', changing('clear', { keep: [] }), 'clear keeps'],
    ['clears the wrong space', changing('clear', { space: 'other' }), 'clear takes every entry'],
    ['lets anyone unlock', changing('unlock', { token: 'first' }), 'only its holder'],
    ['announces every set', changing('set', { announce: true }), 'a command without `announce`'],
    ['folds the case of keys', (one) => ({ ...one, key: one.key.toLowerCase() }), 'keys and values keep'],
  ])('fails one that %s', async (_fault, distort, caseName) => {
    const { cases, server } = storesThat(distort);
    const { run } = cases.find(({ name }) => name.startsWith(caseName));
    await expect(run()).rejects.toMatchObject({ code: 'ERR_ASSERTION' });
    expect(server.listeners.size).toBe(0);
  });

  it('fails one that ignores deadlines', async () => {
    const { cases } = storesThat((command) => command, Math.abs);
    const results = await Promise.allSettled(cases.map(({ run }) => run()));
    expect(cases.filter((_, index) => results[index].status === 'rejected').map(({ name }) => name)).toEqual([
      'an unconditional set that comes too late is refused',
      'a lock that comes too late is not taken',
    ]);
  });
});
