import { once } from 'node:events';
import { Redis } from 'ioredis';

/**
 * Peers get the ioredis 5 of bench/package.json, and this library and the baselines the repository's own.
 * ioredis advises auto-pipelining for concurrent callers. It would only delay a lone one.
 */
export async function connect({ redisUrl, callers }) {
  const client = new Redis(redisUrl, { enableAutoPipelining: callers > 1 });
  await once(client, 'ready');
  return client;
}
