import { isIPv6 } from 'node:net';
import { CacheError, isNoAddress } from '../../cache/index.js';

/** What an address says besides where the server is. */
export interface AddressSettings {
  username?: string;
  password?: string;
  db?: number;
  family?: number;
  tls?: boolean;
}

export interface RedisAddress {
  readonly node: { host: string; port: number };
  readonly settings: AddressSettings;
}

/** The credentials end at the last `@`, which forgives a password that was not percent-encoded. */
const ADDRESS = /^(?:([a-z][a-z\d+]*):\/\/)?(?:(.*)@)?([^/?@]*)(?:\/([^?@]*))?(?:\?([^@]*))?$/i;
const HOST_AND_PORT = /^(?:\[(.+)\]|(?!\d+(?::|$))([\w.-]+))(?::(\d+))?$/;

/** Never quotes the text: in a malformed address, any part may be the password. */
function malformed(reason: string): CacheError {
  const forms = 'host:port, [::1]:6379 or redis://user:password@host:port/0 (rediss:// for TLS)';
  return new CacheError('CACHE_CONFIG', `${reason}: write an address as ${forms}`);
}

function parseNode(text: string, defaultPort: number): RedisAddress['node'] {
  // Without brackets, the end of ::1:6379 could be a port or a part of the address.
  if (isIPv6(text) && !/:\d{4}$/.test(text)) return { host: text, port: defaultPort };
  const [, bracketed, name, digits] = HOST_AND_PORT.exec(text) ?? [];
  const host = bracketed && isIPv6(bracketed) ? bracketed : name;
  if (!host) throw malformed('has no readable host and port');
  const port = digits === undefined ? defaultPort : Number(digits);
  if (port < 1 || port > 65_535) throw malformed('has a port outside 1 to 65535');
  return { host, port };
}

function decode(text: string): string | undefined {
  try {
    return decodeURIComponent(text) || undefined;
  } catch {
    throw malformed('has a % that is not percent-encoded as %25');
  }
}

function parseDatabase(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw malformed('has a database that is not a number');
}

function parseQuery(query: string): AddressSettings {
  const settings: AddressSettings = {};
  for (const [name, value] of new URLSearchParams(query)) {
    if (name === 'db') settings.db = parseDatabase(value);
    else if (name === 'family' && /^[046]$/.test(value)) settings.family = Number(value);
    else throw malformed('has a query other than ?db=<number> or ?family=<0, 4 or 6>');
  }
  return settings;
}

/** Reads a Redis URL, with or without its scheme. */
export function parseAddress(text: string, defaultPort: number): RedisAddress {
  if (isNoAddress(text)) throw malformed('is not an address (leave it empty to run without Redis)');
  const [, scheme = 'redis', credentials = '', location = '', database, query = ''] =
    ADDRESS.exec(text) ?? [];
  if (!/^rediss?$/i.test(scheme)) throw malformed('has a scheme other than redis:// or rediss://');
  if (/[,;]/.test(location) || credentials.includes('://')) throw malformed('has several addresses in one');
  const [username = '', ...password] = credentials.split(':');
  return {
    node: parseNode(location, defaultPort),
    settings: {
      ...parseQuery(query),
      ...(database ? { db: parseDatabase(database) } : {}),
      username: decode(username),
      password: decode(password.join(':')),
      tls: scheme.toLowerCase() === 'rediss' || undefined,
    },
  };
}
