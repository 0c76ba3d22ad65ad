import { Script } from '../script.js';
import { SERVER_IDENTITY } from '../scripts.js';

/** In milliseconds. With one interval between renewals, a holder that stops answering delays writes by under 2 s. */
export const LEASE_LIFE = 1500;
/** A lost list costs one wait, so it is kept for long. */
const LIST_LIFE = 30 * 86_400_000;

export type LeaseVerb = 'renew' | 'release' | 'ask';

/**
 * KEYS: the list of holders. ARGV: a verb, the caller's name, the server's identity as the caller knows it, a channel
 * and a message to publish there. Gives the identity, then the other holders as "name=milliseconds left".
 *
 * A list that is missing, or comes from another server, may lack holders. It gets the holder "?" in their place,
 * which never answers.
 */
export const LEASES = new Script(`${SERVER_IDENTITY}
local verb, self, identity = ARGV[1], ARGV[2], ARGV[3]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local latest = now + ${LEASE_LIFE}

local list = redis.pcall('GET', KEYS[1])
if type(list) ~= 'string' then list = '' end
local noted = string.match(list, '^%x+')
if verb == 'renew' or noted ~= identity then identity = serverIdentity() end

local holders = {}
for name, ends in string.gmatch(list, ' ([^ =]+)=(%d+)') do
  if tonumber(ends) > now then holders[name] = math.min(tonumber(ends), latest) end
end
if noted ~= identity then holders['?'] = latest end
if verb == 'renew' then holders[self] = latest end
if verb == 'release' then holders[self] = nil end

local kept, others = identity, identity
for name, ends in pairs(holders) do
  kept = kept .. string.format(' %s=%.0f', name, ends)
  if name ~= self then others = others .. string.format(' %s=%.0f', name, ends - now) end
end
if verb ~= 'ask' or noted ~= identity then
  -- A full Redis lets a script go on once it has written.
  redis.call('UNLINK', KEYS[1])
  redis.call('SET', KEYS[1], kept, 'PX', '${LIST_LIFE}')
end
redis.call('PUBLISH', ARGV[4], ARGV[5])
return others
`);

/** The milliseconds that each other holder's lease has left. */
export type Holders = ReadonlyMap<string, number>;

export function parseLeaseReply(reply: string): { identity: string; holders: Holders } {
  const [identity = '', ...pairs] = reply.split(' ');
  const holders = new Map<string, number>();
  for (const pair of pairs) {
    const [name = '', left] = pair.split('=');
    holders.set(name, Number(left));
  }
  return { identity, holders };
}
