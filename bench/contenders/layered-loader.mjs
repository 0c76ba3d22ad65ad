// Uses the synchronous short cut and the `fifo-map` cache, which its README gives as the faster ones.
// Version 14 is the last for Node 20.
import { createNotificationPair, Loader, RedisCache } from 'layered-loader';
import { EXPIRE_MS } from '../harness/workload.mjs';
import { connect } from './peer-redis.mjs';

export async function open(spec, load) {
  const { tier, limit, prefix } = spec;
  const config = { dataSourceGetOneFn: load };
  if (tier !== 'remote') {
    config.inMemoryCache = { cacheType: 'fifo-map', maxItems: limit, ttlInMsecs: EXPIRE_MS };
  }
  if (tier !== 'local') {
    config.asyncCache = new RedisCache(await connect(spec), { json: true, prefix, ttlInMsecs: EXPIRE_MS });
  }
  if (tier === 'both') {
    const [consumerRedis, publisherRedis] = [await connect(spec), await connect(spec)];
    const { consumer, publisher } = createNotificationPair({
      channel: prefix,
      consumerRedis,
      publisherRedis,
    });
    Object.assign(config, { notificationConsumer: consumer, notificationPublisher: publisher });
  }
  const loader = new Loader(config);
  await loader.init();
  return {
    get:
      tier === 'remote'
        ? (key) => loader.getAsyncOnly(key)
        : async (key) => loader.getInMemoryOnly(key) || (await loader.getAsyncOnly(key)),
    remove: (key) => loader.invalidateCacheFor(key),
  };
}
