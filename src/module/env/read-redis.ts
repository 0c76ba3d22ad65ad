import type { RedisOptions } from 'ioredis';
import {
  type AddressSettings,
  parseAddress,
  type RedisAddress,
  type RedisConnection,
} from '../../cache/index.js';
import { keepHostName } from './complete-redis.js';
import { anyText, flag, list } from './value-forms.js';
import type { VariableGroup } from './variable-group.js';

export const SOURCES = ['REDIS_URL', 'REDIS_CLUSTER', 'REDIS_SENTINELS'] as const;
type Source = (typeof SOURCES)[number];

const REDIS_PORT = 6379;
const SENTINEL_PORT = 26379;

export const ACCESS_VARIABLES = {
  username: 'REDIS_USERNAME',
  password: 'REDIS_PASSWORD',
  sentinelPassword: 'REDIS_SENTINEL_PASSWORD',
  tls: 'REDIS_TLS',
};
const SETTING_VARIABLES: Partial<Record<string, string>> = ACCESS_VARIABLES;

/** The settings that have variables of their own, and go with any address. */
export function readAccess(group: VariableGroup): AddressSettings {
  return {
    username: group.read('REDIS_USERNAME', anyText),
    password: group.verbatim('REDIS_PASSWORD'),
    tls: group.read('REDIS_TLS', flag),
  };
}

function readAddresses(group: VariableGroup, source: Source): RedisAddress[] {
  const port = source === 'REDIS_SENTINELS' ? SENTINEL_PORT : REDIS_PORT;
  const parse = (text: string): RedisAddress[] =>
    (source === 'REDIS_URL' ? [text] : list(text)).map((address) => parseAddress(address, port));
  return group.read(source, parse) ?? [];
}

/** Joins the separate variables with what the addresses say. They may repeat each other, but not disagree. */
function combine(group: VariableGroup, source: Source, all: readonly AddressSettings[]): RedisOptions {
  const combined: Record<string, unknown> = {};
  for (const [setting, value] of all.flatMap((settings) => Object.entries<unknown>({ ...settings }))) {
    if (value === undefined || (combined[setting] ??= value) === value) continue;
    const variable = SETTING_VARIABLES[setting];
    const other = variable && group.has(variable) ? group.spell(variable) : 'itself';
    group.refuse(source, `contradicts ${other} on the ${setting} setting: give it once`);
  }
  const { tls, ...options } = combined as AddressSettings;
  return tls ? { ...options, tls: {} } : options;
}

function checkSentinelVariables(group: VariableGroup): void {
  const [sentinels, name] = ['REDIS_SENTINELS', 'REDIS_SENTINEL_NAME'];
  if (group.has(sentinels) && !group.has(name)) {
    group.refuse(sentinels, `needs ${group.spell(name)}: the name of the master, such as mymaster`);
  } else if (group.has(name) && !group.has(sentinels)) {
    group.refuse(name, `needs ${group.spell(sentinels)}: a list such as host1:26379,host2:26379`);
  } else if (group.has('REDIS_SENTINEL_PASSWORD') && !group.has(sentinels)) {
    warnUnused(group, 'REDIS_SENTINEL_PASSWORD', [sentinels]);
  }
}

function warnUnused(group: VariableGroup, name: string, needed: readonly string[]): void {
  const addresses = needed.map((each) => group.spell(each)).join(' or ');
  group.findings.warnings.push(`${group.spell(name)} is ignored: it needs an address in ${addresses}`);
}

function toCluster(group: VariableGroup, addresses: RedisAddress[], shared: RedisOptions): RedisConnection {
  const { db, ...redisOptions } = shared;
  if (db) group.refuse('REDIS_CLUSTER', 'names a database, and a cluster has only database 0: leave it out');
  const options = redisOptions.tls ? { redisOptions, dnsLookup: keepHostName } : { redisOptions };
  return { cluster: addresses.map(({ node }) => node), options };
}

function toSentinel(group: VariableGroup, addresses: RedisAddress[], shared: RedisOptions): RedisConnection {
  if (addresses.some(({ settings }) => settings.username ?? settings.password)) {
    const fix = `use ${group.spell('REDIS_PASSWORD')} or ${group.spell('REDIS_SENTINEL_PASSWORD')}`;
    group.refuse('REDIS_SENTINELS', `holds credentials, which could be the master's or a sentinel's: ${fix}`);
  }
  const sentinelPassword = group.verbatim('REDIS_SENTINEL_PASSWORD');
  return {
    options: {
      ...shared,
      sentinels: addresses.map(({ node }) => node),
      name: group.read('REDIS_SENTINEL_NAME', anyText),
      ...(sentinelPassword ? { sentinelPassword } : {}),
      ...(shared.tls ? { enableTLSForSentinelMode: true, sentinelTLS: {} } : {}),
    },
  };
}

/** The Redis that a group's variables describe. Undefined if there is none, or if any of them is wrong. */
export function readRedis(group: VariableGroup): RedisConnection | undefined {
  const separate = readAccess(group);
  checkSentinelVariables(group);

  const [source, ...rivals] = SOURCES.filter((name) => group.has(name));
  if (!source) {
    for (const [setting, value] of Object.entries(separate)) {
      if (value) warnUnused(group, SETTING_VARIABLES[setting] ?? setting, SOURCES);
    }
    return undefined;
  }
  if (rivals.length > 0) {
    const others = rivals.map((name) => group.spell(name)).join(' and ');
    group.refuse(source, `and ${others} each say where Redis is: keep one`);
    return undefined;
  }

  const addresses = readAddresses(group, source);
  const shared = combine(group, source, [separate, ...addresses.map(({ settings }) => settings)]);
  let connection: RedisConnection = { options: { ...addresses[0]?.node, ...shared } };
  if (source === 'REDIS_CLUSTER') connection = toCluster(group, addresses, shared);
  if (source === 'REDIS_SENTINELS') connection = toSentinel(group, addresses, shared);
  return group.refusedAny('REDIS_') ? undefined : connection;
}
