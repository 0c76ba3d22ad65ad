import { isIPv6 } from 'node:net';
import { CacheError } from '../errors.js';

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
const ADDRESS = /^(?:([a-z][a-z\d+]*):\/\/)?(?:([^:]*)(?::(.*))?@)?([^/?@]*)(?:\/([^?@]*))?(?:\?([^@]*))?$/i;
const HOST_AND_PORT = /^(?:\[(.+)\]|(?!\d+(?::|$))([\w.-]+))(?::(\d+))?$/;
/** A switch, or what a template leaves of a missing value. As a host, it would boot into an endless outage. */
const NO_ADDRESS = /^(true|false|yes|no|on|off|enabled?|disabled?|none|null|nil|undefined)$/i;

export const isSocket = (text: string): boolean => text.startsWith('/');

/** Never quotes the text: in a malformed address, any part may be the password. */
function malformed(reason: string): CacheError {
  const forms = 'host:port, [::1]:6379 or redis://user:password@host:port/0 (rediss:// for TLS)';
  return new CacheError('CACHE_CONFIG', `${reason}: write an address as ${forms}`);
}

export const invalid = (advice: string): CacheError =>
  new CacheError('CACHE_CONFIG', `is not valid: ${advice}`);

/** The parts of an address as they are written, unchecked. `tls` is undefined for a scheme that isn't Redis's. */
export function splitAddress(text: string) {
  const [, scheme = 'redis', username = '', password = '', location = '', database = '', query = ''] =
    ADDRESS.exec(text) ?? [];
  const tls = /^rediss?$/i.test(scheme) ? /ss$/i.test(scheme) : undefined;
  return { tls, username, password, location, database, query };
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

/** Reads a variable's address, with or without its scheme. */
export function parseAddress(text: string, defaultPort: number): RedisAddress {
  if (NO_ADDRESS.test(text)) throw malformed('is not an address (leave it empty to run without Redis)');
  const { tls, username, password, location, database, query } = splitAddress(text);
  if (tls === undefined) throw malformed('has a scheme other than redis:// or rediss://');
  if (/[,;]/.test(location) || `${username}:${password}`.includes('://'))
    throw malformed('has several addresses in one');
  const node = parseNode(location, defaultPort);
  const settings: AddressSettings = {};
  const parameters = new URLSearchParams(query);
  if (database) parameters.append('db', database);
  for (const [name, value] of parameters) {
    if (name === 'db' && /^\d{1,9}$/.test(value)) settings.db = Number(value);
    else if (name === 'db') throw malformed('has a database that is not a number');
    else if (name === 'family' && /^[046]$/.test(value)) settings.family = Number(value);
    else throw malformed('has a query other than ?db=<number> or ?family=<0, 4 or 6>');
  }
  const access = { username: decode(username), password: decode(password), tls: tls || undefined };
  return { node, settings: { ...settings, ...access } };
}

/** Checks an address in code, and spells it for ioredis, which reads sockets and any options in the query. */
export function toUrl(text: string): string {
  if (NO_ADDRESS.test(text)) throw invalid('give a URL or host:port, or leave it out to run without Redis');
  if (isSocket(text)) return text;
  try {
    const { href, hash } = new URL(text.includes('://') ? text : `redis://${text}`);
    const { username, password, location, database } = splitAddress(href.replace(/[?#].*/, ''));
    decode(username + password);
    if (/^rediss?:\/\//.test(href) && location && !hash && /^\d*$/.test(database)) return href;
  } catch {
    // The error of `new URL` quotes its input.
  }
  throw invalid(
    'use redis://user:password@host:port/db, rediss:// for TLS, or host:port, and percent-encode the password',
  );
}
