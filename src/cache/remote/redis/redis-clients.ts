// The first releases of ioredis 5 export `Redis` as the default only.
import Redis, { Cluster, type ClusterOptions, type RedisOptions } from 'ioredis';
import type { RedisClient, RedisSource } from '../../config/redis-source.js';
import { messageOf } from '../../errors.js';

/** A client connects once and queues nothing: `RemoteLink` decides when to try again, and what to resend. */
const SINGLE_USE = {
  lazyConnect: true,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  retryStrategy: null,
  reconnectOnError: null,
  sentinelRetryStrategy: () => null,
  disconnectTimeout: 20,
} satisfies RedisOptions;

const SINGLE_USE_CLUSTER = {
  lazyConnect: true,
  clusterRetryStrategy: null,
  scaleReads: 'master',
  // A slot move can take minutes, and the store has its own way round it.
  retryDelayOnTryAgain: 1,
  maxRedirections: 6,
  // Before 5.11, ioredis puts one script's calls for different slots into one pipeline, and then refuses it.
  enableAutoPipelining: false,
} satisfies ClusterOptions;

/** Keeps a frozen Sentinel from using up a whole attempt, and leaves a master as soon as it is replaced. */
const SENTINEL_DEFAULTS = { connectTimeout: 1000, sentinelCommandTimeout: 500, failoverDetector: true };

/** `instanceof` would fail for a client from another copy of ioredis. */
export const isCluster = (client: RedisClient): client is Cluster => client.isCluster;

/** Whether a borrowed client is set up in a way that the cache can work with. */
export const isFitToBorrow = (client: RedisClient): boolean =>
  !isCluster(client) || (client.options.scaleReads === 'master' && !client.options.enableAutoPipelining);

/** A new client for the source, not yet connected. */
export function createClient(source: RedisSource): RedisClient {
  switch (source.kind) {
    case 'url':
      return new Redis(source.url, SINGLE_USE);
    case 'options':
      return new Redis({
        ...(source.options.sentinels && SENTINEL_DEFAULTS),
        ...source.options,
        ...SINGLE_USE,
      });
    case 'cluster': {
      const redisOptions = {
        ...source.options.redisOptions,
        disconnectTimeout: SINGLE_USE.disconnectTimeout,
      };
      return new Cluster(source.nodes, { ...source.options, ...SINGLE_USE_CLUSTER, redisOptions });
    }
    case 'client':
      return isCluster(source.client)
        ? source.client.duplicate([], SINGLE_USE_CLUSTER)
        : duplicate(source.client);
  }
}

/** The database that a client has selected, by option or by command. */
export const databaseOf = (client: RedisClient): number =>
  isCluster(client) ? 0 : Number(client.condition?.select ?? client.options.db ?? 0);

function duplicate(client: Redis): Redis {
  return client.duplicate({
    ...(client.options.sentinels && SENTINEL_DEFAULTS),
    ...SINGLE_USE,
    db: databaseOf(client),
  });
}

/** A new client for subscribing beside `client`. A cluster's own subscriber would hide its reconnects. */
export function createSubscriber(client: RedisClient): Redis | undefined {
  if (!isCluster(client)) return duplicate(client);
  const masters = client.nodes('master');
  const master = masters[Math.floor(Math.random() * masters.length)];
  return master && duplicate(master);
}

/** Connects, and rejects with the cause where ioredis would only say that the connection closed. */
export function connectClient(client: RedisClient): Promise<void> {
  return new Promise((resolve, reject) => {
    client.on('error', reject);
    client.connect().then(resolve, reject);
  });
}

/** Waits for a client that someone else is connecting, and leaves no listener on it. */
export function whenReady(client: RedisClient): Promise<void> {
  if (client.status === 'ready') return Promise.resolve();
  return new Promise((resolve, reject) => {
    const settle = (): void => {
      client.off('ready', settle).off('close', settle);
      if (client.status === 'ready') resolve();
      else reject(new Error('the connection closed'));
    };
    client.on('ready', settle).on('close', settle);
  });
}

/** An error's text without the client's passwords, which a server that lacks a command echoes back. */
export function describeFault(error: unknown, client: RedisClient): string {
  const options: RedisOptions = (isCluster(client) ? client.options.redisOptions : client.options) ?? {};
  const { lastNodeError, code } = Object(error) as { lastNodeError?: unknown; code?: string };
  let text = [messageOf(error) || code, lastNodeError && messageOf(lastNodeError)].filter(Boolean).join(' ');
  for (const secret of [options.password, options.sentinelPassword])
    if (secret) text = text.replaceAll(secret, '***');
  if (/READONLY|read.only (?:replica|slave)/.test(text))
    return 'it is a read-only replica (READONLY). Connect to the master';
  if (!isCluster(client) && /^(?:MOVED|ASK|CROSSSLOT|CLUSTERDOWN) /.test(text))
    return `it is a node of a cluster (${text.split(' ')[0]}). List the nodes in CACHE_REDIS_CLUSTER or \`redis.cluster\`, in place of a URL`;
  return text.replace(/, with args beginning with.*/s, '');
}
