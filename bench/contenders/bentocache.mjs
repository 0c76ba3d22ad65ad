import { BentoCache, bentostore } from 'bentocache';
import { memoryDriver } from 'bentocache/drivers/memory';
import { redisBusDriver, redisDriver } from 'bentocache/drivers/redis';
import { EXPIRE_MS } from '../harness/workload.mjs';
import { connect } from './peer-redis.mjs';

export async function open(spec, load) {
  const { tier, limit, copies, prefix, redisUrl } = spec;
  const store = bentostore();
  if (tier !== 'remote') store.useL1Layer(memoryDriver({ maxItems: limit, serialize: copies }));
  if (tier !== 'local') store.useL2Layer(redisDriver({ connection: await connect(spec) }));
  if (tier === 'both') {
    const { hostname: host, port } = new URL(redisUrl);
    store.useBus(redisBusDriver({ connection: { host, port: Number(port) } }));
  }
  // The store's name is also its channel on the bus.
  const cache = new BentoCache({
    default: prefix,
    prefix,
    ttl: EXPIRE_MS,
    stores: { [prefix]: store },
  }).use();
  return {
    get: (key) => cache.getOrSet({ key, factory: () => load(key) }),
    remove: (key) => cache.delete({ key }),
  };
}
