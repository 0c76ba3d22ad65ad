import type { RedisConnection } from '../../cache/config/options.js';
import { parseConnection, type RedisSource } from '../../cache/config/redis-source.js';
import { type Access, completeRedis, misfitOf, states } from './complete-redis.js';
import { ACCESS_VARIABLES, readAccess, readRedis, SOURCES } from './read-redis.js';
import type { VariableGroup } from './variable-group.js';

function parseQuietly(connection: unknown): RedisSource | undefined {
  try {
    return parseConnection(connection);
  } catch {
    // The mistake is reported with those of the other options.
    return undefined;
  }
}

/** The environment's credentials belong to its own address, so none of them goes to the one in code. */
function warnOfRival(group: VariableGroup, connection: unknown, address: string): void {
  readRedis(group);
  const others = Object.values(ACCESS_VARIABLES).filter((name) => group.has(name));
  if (others.length === 0 && connection === group.verbatim(address)) return;
  const names = [address, ...others].map((name) => group.spell(name)).join(', ');
  const advice =
    others.length > 0 ? `, or unset ${group.spell(address)} to apply the rest to the address in code` : '';
  group.findings.warnings.push(
    `${names} ${others.length > 0 ? 'are' : 'is'} ignored: \`redis\` in code wins. Remove that option${advice}.`,
  );
}

/** Adds a group's credentials and TLS to the `redis` that the code gives in its place. Undefined if it adds none. */
export function completeFromVariables(
  group: VariableGroup,
  connection: unknown,
): RedisConnection | undefined {
  const address = SOURCES.find((name) => group.has(name));
  if (address) return void warnOfRival(group, connection, address);
  const given = { ...readAccess(group), sentinelPassword: group.verbatim('REDIS_SENTINEL_PASSWORD') };
  const source = parseQuietly(connection);
  if (!source) return undefined;
  const ignore = (name: string, reason: string): void =>
    void group.findings.warnings.push(`${group.spell(name)} is ignored: \`redis\` in code ${reason}.`);

  if (group.has('REDIS_SENTINEL_NAME')) ignore('REDIS_SENTINEL_NAME', 'wins');
  const access: Access = {};
  for (const setting of Object.keys(ACCESS_VARIABLES) as (keyof Access)[]) {
    if (!given[setting]) continue;
    const name = ACCESS_VARIABLES[setting];
    const misfit = misfitOf(source, setting);
    if (misfit) ignore(name, misfit);
    else if (!states(source, setting)) Object.assign(access, { [setting]: given[setting] });
    else if (setting !== 'tls') ignore(name, 'has its own, and wins');
  }
  return Object.keys(access).length === 0 ? undefined : completeRedis(source, access);
}
