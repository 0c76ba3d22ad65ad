import type { ClusterNode, ClusterOptions, RedisOptions } from 'ioredis';
import { isSocket, type RedisConnection, type RedisSource, splitAddress } from '../../cache/index.js';

/** How to get into a Redis, as opposed to where it is. */
export interface Access {
  username?: string;
  password?: string;
  sentinelPassword?: string;
  tls?: boolean;
}

type Stated = Partial<Record<keyof Access, unknown>>;

/** ioredis resolves a cluster's names to IP addresses before it connects, and no certificate would match those. */
export const keepHostName: ClusterOptions['dnsLookup'] = (host, done) => done(null, host);

function statedIn(node: ClusterNode): Stated {
  if (typeof node !== 'string') return typeof node === 'object' ? (node as Stated) : {};
  const { username, password, tls } = splitAddress(isSocket(node) ? '' : node);
  const query = new URLSearchParams(node.split('?')[1]);
  return {
    username: username || query.get('username'),
    password: (!username.includes('@') && password) || query.get('password'),
    tls,
  };
}

/** Whether the source has a setting already. */
export function states(source: RedisSource, setting: keyof Access): boolean {
  let parts: (Stated | undefined)[] = [];
  if (source.kind === 'url') parts = [statedIn(source.url)];
  else if (source.kind === 'options') parts = [source.options];
  else if (source.kind === 'cluster') {
    // A node's rediss:// doesn't reach the nodes that ioredis discovers.
    parts = [source.options.redisOptions, ...(setting === 'tls' ? [] : source.nodes.map(statedIn))];
  }
  return parts.some((part) => part?.[setting]);
}

function completeUrl(address: string, { tls, ...credentials }: Access): string {
  if (isSocket(address)) {
    const query = new URLSearchParams(credentials).toString();
    return query ? `${address}${address.includes('?') ? '&' : '?'}${query}` : address;
  }
  const url = new URL(address);
  if (credentials.username) url.username = encodeURIComponent(credentials.username);
  if (credentials.password) url.password = encodeURIComponent(credentials.password);
  if (tls) url.protocol = 'rediss:';
  return url.href;
}

/** Why a setting has no place in the source, if it has none. */
export function misfitOf(source: RedisSource, setting: keyof Access): string | undefined {
  if (source.kind === 'client') return 'is a client, which is used as it is';
  if (setting === 'sentinelPassword' && !(source.kind === 'options' && source.options.sentinels))
    return 'has no sentinels';
  return setting === 'tls' && source.kind === 'url' && isSocket(source.url) ? 'is a Unix socket' : undefined;
}

/** The connection with `access` added. */
export function completeRedis(source: RedisSource, access: Access): RedisConnection {
  if (source.kind === 'client') return { client: source.client };
  if (source.kind === 'url') return completeUrl(source.url, access);
  const { tls, ...credentials } = access;
  const added: RedisOptions = tls ? { ...credentials, tls: {} } : credentials;
  if (source.kind === 'cluster') {
    const redisOptions = { ...source.options.redisOptions, ...added };
    return {
      cluster: source.nodes,
      options: { ...(tls && { dnsLookup: keepHostName }), ...source.options, redisOptions },
    };
  }
  const forSentinels = tls && source.options.sentinels && { enableTLSForSentinelMode: true, sentinelTLS: {} };
  return { options: { ...forSentinels, ...source.options, ...added } };
}
