import type Redis from 'ioredis';
import type { RedisClient } from '../../config/redis-source.js';
import { isCluster } from './redis-clients.js';

const guarded = new WeakSet<Redis>();

function guard(node: Redis): void {
  if (guarded.has(node)) return;
  guarded.add(node);
  const asking = node.asking.bind(node);
  node.asking = (callback) => {
    const reply = callback ? asking(callback) : asking();
    Promise.resolve(reply).catch(() => undefined);
    return reply;
  };
}

/**
 * While a slot moves, ioredis sends `ASKING` and drops its promise. If that connection then closed, the unhandled
 * rejection would end the process. Gives what stops watching for new nodes.
 */
export function guardAsking(client: RedisClient): () => void {
  if (!isCluster(client)) return () => undefined;
  const onNode = (node: Redis): void => guard(node);
  client.on('+node', onNode).nodes().forEach(onNode);
  return () => void client.off('+node', onNode);
}
