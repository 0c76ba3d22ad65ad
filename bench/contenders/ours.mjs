import { setTimeout as sleep } from 'node:timers/promises';
import { EXPIRE_MS } from '../harness/workload.mjs';
import { bootApp, currentBuild, decorate } from './nest.mjs';

export async function untilConnected(manager) {
  for (let tries = 0; tries < 500; tries++) {
    if (manager.health().every(({ status }) => status === 'up')) return;
    await sleep(10);
  }
  throw new Error(`Redis is not up: ${JSON.stringify(manager.health())}`);
}

export async function open(
  { tier, copies, limit, redisUrl, prefix, batch, faults, isStrict },
  load,
  build = currentBuild(),
) {
  const { Cached, CachedBatch, CacheInvalidate, CacheManager } = build;
  class UserService {
    async find(id) {
      return load(id);
    }
    async findMany(ids) {
      return load(ids);
    }
    async remove(id) {
      return id;
    }
  }
  const cache = {
    name: 'user',
    cacheType: tier.toUpperCase(),
    expire: `${EXPIRE_MS}ms`,
    ...(tier !== 'remote' && { localLimit: limit, readOnly: !copies }),
    ...(isStrict && { syncLocal: 'strict' }),
  };
  if (batch) decorate(UserService, 'findMany', CachedBatch({ ...cache, id: 'id' }));
  else decorate(UserService, 'find', Cached({ ...cache, key: '#id' }));
  decorate(UserService, 'remove', CacheInvalidate({ name: 'user', key: '#id' }));

  // Deadlines cost the same at any length, and a long one keeps a stall of the machine from voiding a run.
  const remote = redisUrl && {
    redis: redisUrl,
    keyPrefix: `${prefix}:`,
    ...(!faults && { remoteTimeout: '5s' }),
  };
  const app = await bootApp([UserService], { ...remote }, faults ? false : ['error', 'warn'], build);
  const users = app.get(UserService);
  const manager = app.get(CacheManager);
  if (remote) await untilConnected(manager);
  return {
    get: batch ? (keys) => users.findMany(keys) : (key) => users.find(key),
    remove: (key) => users.remove(key),
    stats: () => manager.stats()[0],
  };
}
