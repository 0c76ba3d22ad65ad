import type { Cluster, ClusterNode, ClusterOptions, Redis, RedisOptions } from 'ioredis';
import { hasMethods, isRecord } from '../../config/fields.js';
import { CacheError } from '../../errors.js';

export type RedisClient = Redis | Cluster;

/** A `RedisConnection`, checked. */
export type RedisSource =
  | { readonly kind: 'url'; readonly url: string }
  | { readonly kind: 'options'; readonly options: RedisOptions }
  | { readonly kind: 'cluster'; readonly nodes: ClusterNode[]; readonly options: ClusterOptions }
  | { readonly kind: 'client'; readonly client: RedisClient };

/** The value is never shown, since it may hold a password. */
const invalid = (advice: string): CacheError => new CacheError('CACHE_CONFIG', `is not valid: ${advice}`);

/** A switch, or what a template leaves of a missing value. As a host, it would boot into an endless outage. */
export const isNoAddress = (text: string): boolean =>
  /^(true|false|yes|no|on|off|enabled?|disabled?|none|null|nil|undefined)$/i.test(text);

function parseUrl(given: string): string {
  const text = given.trim();
  if (isNoAddress(text)) throw invalid('give a URL or host:port, or leave it out to run without Redis');
  if (text.startsWith('/')) return text;
  try {
    const url = new URL(text.includes('://') ? text : `redis://${text}`);
    decodeURIComponent(url.username + url.password);
    if (/^rediss?:$/.test(url.protocol) && url.hostname && !url.hash && /^(\/\d*)?$/.test(url.pathname))
      return url.href;
  } catch {
    // The error of `new URL` quotes its input.
  }
  throw invalid(
    'use redis://user:password@host:port/db, rediss:// for TLS, or host:port, and percent-encode the password',
  );
}

export function parseConnection(value: unknown): RedisSource {
  if (typeof value === 'string') return { kind: 'url', url: parseUrl(value) };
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
