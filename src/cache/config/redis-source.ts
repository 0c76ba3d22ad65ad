import type { Cluster, ClusterNode, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { hasMethods, isRecord } from './fields.js';
import { invalid, toUrl } from './redis-address.js';

export type RedisClient = Redis | Cluster;

/** A `RedisConnection`, checked. */
export type RedisSource =
  | { readonly kind: 'url'; readonly url: string }
  | { readonly kind: 'options'; readonly options: RedisOptions }
  | { readonly kind: 'cluster'; readonly nodes: ClusterNode[]; readonly options: ClusterOptions }
  | { readonly kind: 'client'; readonly client: RedisClient };

export function parseConnection(value: unknown): RedisSource {
  if (typeof value === 'string') return { kind: 'url', url: toUrl(value.trim()) };
  const { client, cluster, options, ...rest } = isRecord(value) ? value : { options: undefined };
  if (Object.keys(rest).length === 0 && (options === undefined || isRecord(options))) {
    if (!cluster && !options && hasMethods(client, 'duplicate', 'evalsha', 'mget')) {
      return { kind: 'client', client: client as RedisClient };
    }
    if (!client && Array.isArray(cluster) && cluster.length > 0) {
      return { kind: 'cluster', nodes: cluster as ClusterNode[], options: options ?? {} };
    }
    if (!client && !cluster && options?.role === 'slave')
      throw invalid("a cache needs the master, so remove role: 'slave'");
    if (!client && !cluster && options) return { kind: 'options', options };
  }
  throw invalid(
    'use a URL, { options } of ioredis, { cluster: [nodes], options }, or { client } with an ioredis client',
  );
}
