import { Script } from './script.js';

/*
 * How Redis keeps an old value from coming back.
 *
 * Each shard has a head, "epoch:number". Every write takes the next number and notes it for its key in the
 * shard's log. A read fetches the head along with the entry, as the reader's stamp: what it
 * loads is stored only if the epoch is the same and the log shows no later write to its key. So a stamp costs
 * no round trip, never runs out, and can cover a key that is known only afterwards.
 *
 * Entries start with their epoch, and a clear just removes the head. Every loss fails safe: without the head
 * no entry counts, and without the log, or below its floor, every key counts as written. Numbers follow
 * Redis's own clock, so they keep rising on a replica that missed some.
 *
 * A failover or a restart can undo writes. So each shard also notes the identity of its server, and a script that
 * finds another there clears the shard first.
 *
 * Users' text reaches these scripts only through KEYS and ARGV.
 */

/** A server that won't say who it is always counts as the same one. */
export const SERVER_IDENTITY = `
local function serverIdentity()
  local function field(section, name)
    local info = redis.pcall('INFO', section)
    return type(info) == 'string' and string.match(info, name .. ':(%x+)') or ''
  end
  return string.sub(redis.sha1hex(field('server', 'run_id') .. field('replication', 'master_replid')), 1, 12)
end
`;

/**
 * ARGV: random text, and the server's identity as the caller knows it. `enter` turns to the shard whose head, log and
 * identity are the KEYS from that index.
 */
const SHARD = `
local IDLE_LIFE = 3600000
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]

local function whole(number) return string.format('%.0f', number) end

-- A key of another type counts as missing.
local function get(key)
  local text = redis.pcall('GET', key)
  if type(text) == 'string' then return text end
  if text and not string.find(text.err, 'WRONGTYPE') then error(text) end
end

-- Redis refuses a script for lack of memory only until its first write, so this asks before any. It changes nothing.
local isFull = false
local function askForRoom()
  local reply = redis.pcall('ZADD', KEYS[2], 'XX', 0, 'none')
  isFull = type(reply) == 'table' and string.find(reply.err or '', 'OOM') ~= nil
end

-- False if Redis is full.
local function set(key, text, life)
  if isFull then return false end
  local reply
  if life == '' then reply = redis.pcall('SET', key, text) else reply = redis.pcall('SET', key, text, 'PX', life) end
  if reply.err and not string.find(reply.err, 'OOM') then error(reply) end
  return not reply.err
end

local function parse(stamp)
  local epoch, number = string.match(stamp or '', '^([0-9a-f]+):(%d+)$')
  if epoch and #epoch == 12 then return epoch, tonumber(number) end
end

local head, log, seenOn, epoch, last
local epochs = 0
local identity, isCertain = ARGV[2], false

${SERVER_IDENTITY}
local function identify()
  if not isCertain then identity, isCertain = serverIdentity(), true end
end

local function enter(index)
  head, log, seenOn = KEYS[index], KEYS[index + 1], KEYS[index + 2]
  epoch, last = parse(get(head))
  local noted = epoch and get(seenOn)
  if not epoch or noted == identity then return end
  identify()
  if not noted then
    local left = redis.call('PTTL', head)
    set(seenOn, identity, left < 0 and '' or whole(math.max(left, 1)))
  elseif noted ~= identity then
    redis.call('UNLINK', head, log, seenOn)
    epoch = nil
  end
end

local function open()
  if epoch then return true end
  epochs = epochs + 1
  local fresh = string.sub(redis.sha1hex(whole(now) .. ARGV[1] .. epochs), 1, 12)
  if not set(head, fresh .. ':' .. whole(now), IDLE_LIFE) then return false end
  epoch, last = fresh, now
  redis.call('UNLINK', log)
  identify()
  set(seenOn, identity, IDLE_LIFE)
  return true
end
`;

/** KEYS: a shard's three, and entries. Gives the stamp and the server's identity, then each entry's text and remaining life. Creates a missing head. */
export const READ = new Script(`${SHARD}
enter(1)
local reply = { open() and epoch .. ':' .. whole(last) or '' }
reply[2] = identity
for i = 4, #KEYS do
  local text = get(KEYS[i])
  reply[#reply + 1] = text or ''
  reply[#reply + 1] = text and redis.call('PTTL', KEYS[i]) or 0
end
return reply
`);

/**
 * Runs the commands of one or more shards in one step. More ARGV: the deadline by Redis's clock, and a channel.
 * Then each shard has KEYS (its three, and one for each command) and ARGV (the number of its commands, its
 * broadcast, and each command's verb and text). A verb is a name, a life (empty for no limit) and a condition, or
 * is empty to repeat the last, since arguments are much of a batch's cost. Gives the time, the identity and each result, as JSON.
 */
export const EXECUTE = new Script(`${SHARD}
local LOG_SIZE, LOG_LIFE = 16384, 600000
local inTime = now <= tonumber(ARGV[3])
local logged, longest, kept

local function member(key) return string.sub(key, #head + 2) .. ':' end

-- The log knows every write after its floor, which is the score of the empty member.
local function floor()
  local score = redis.pcall('ZSCORE', log, '')
  if type(score) == 'string' then return tonumber(score) end
end

local parsed, sinceEpoch, number

local function unchanged(key, since)
  if since ~= parsed then parsed, sinceEpoch, number = since, parse(since) end
  if not epoch or sinceEpoch ~= epoch or number > last then return false end
  if number == last then return true end
  if (floor() or last) > number then return false end
  return tonumber(redis.call('ZSCORE', log, member(key)) or 0) <= number
end

local function record(key)
  if not epoch then return end
  if not logged and not floor() then
    redis.call('UNLINK', log)
    redis.call('ZADD', log, whole(last), '')
  end
  logged, last = true, math.max(last + 1, now)
  redis.call('ZADD', log, whole(last), member(key))
end

-- A fill with a stamp brings its epoch along, since joining strings here copies and hashes the whole value.
local function store(key, text, life, hasEpoch)
  if not (open() and set(key, hasEpoch and text or epoch .. text, life)) then return false end
  longest = math.max(longest, tonumber(life) or math.huge)
  return true
end

local function allowed(key, since)
  if since == '' then return inTime end
  return unchanged(key, since)
end

local run = {}

function run.fill(key, text, life, since)
  if not allowed(key, since) then return 'refused' end
  return store(key, text, life, since ~= '') and 'stored' or 'full'
end

function run.write(key, text, life, since)
  local result = run.fill(key, text, life, since)
  if result == 'full' then redis.call('UNLINK', key) end
  if result ~= 'refused' then record(key) end
  return result
end

-- The removal comes first, since a full Redis lets a script go on once it has written.
function run.remove(key)
  redis.call('UNLINK', key)
  record(key)
end

function run.keep(key, text, life, since)
  if unchanged(key, since) then kept[#kept + 1] = { key, text, life } end
end

function run.clear()
  redis.call('UNLINK', head, log, seenOn)
  epoch, logged, longest = nil, false, 0
  for _, entry in ipairs(kept) do store(entry[1], entry[2], entry[3]) end
  kept = {}
end

-- A passed check keeps the head alive, since entries of other spaces depend on it.
function run.check(key, _, _, since)
  if not unchanged(key, since) then return end
  longest = math.max(longest, 1)
  return 'unchanged'
end

function run.mark(key, text, life, since)
  if since ~= '' and not unchanged(key, since) then return end
  local stored = get(key)
  if stored and string.sub(stored, 1, 12) == epoch then
    text = string.sub(stored, 13)
    local left = redis.call('PTTL', key)
    if left < 0 or left >= (tonumber(life) or math.huge) then return text end
  end
  if store(key, text, life) then return text end
end

function run.lock(key, token, life, replaces)
  local holder = get(key)
  if holder and holder ~= replaces and redis.call('PTTL', key) >= 0 then return holder end
  if inTime and set(key, token, life) then return token end
end

function run.unlock(key, token)
  if get(key) == token then redis.call('UNLINK', key) end
end

local function leave()
  if logged then
    redis.call('SET', head, epoch .. ':' .. whole(last), 'KEEPTTL')
    local excess = redis.call('ZCARD', log) - LOG_SIZE
    if excess > 0 then
      local newFloor = redis.call('ZRANGE', log, excess, excess, 'WITHSCORES')[2]
      redis.call('ZREMRANGEBYRANK', log, 0, excess)
      redis.call('ZADD', log, newFloor, '')
    end
    redis.call('PEXPIRE', log, LOG_LIFE)
  end

  -- The head outlives every entry of its epoch.
  if longest == math.huge then
    redis.call('PERSIST', head)
    redis.call('PERSIST', seenOn)
  elseif longest > 0 then
    local left = redis.call('PTTL', head)
    if left >= 0 and left < longest + IDLE_LIFE / 2 then
      redis.call('PEXPIRE', head, whole(longest + IDLE_LIFE))
      redis.call('PEXPIRE', seenOn, whole(longest + IDLE_LIFE))
    end
  end
end

-- A user who may use no channel can't hear broadcasts either, and knows it.
local function publish(broadcast)
  local reply = redis.pcall('PUBLISH', ARGV[4], broadcast)
  local fault = type(reply) == 'table' and reply.err
  if fault and not (string.find(fault, 'channel') and string.find(fault, 'NOPERM') or string.find(fault, "can't publish")
    or string.find(fault, 'No permissions to access a channel')) then error(reply) end
end

askForRoom()
local reply, nextKey, nextArg = { whole(now), '' }, 1, 5
while nextKey <= #KEYS do
  enter(nextKey)
  logged, longest, kept = false, 0, {}
  local count, broadcast = tonumber(ARGV[nextArg]), ARGV[nextArg + 1]
  local command, life, condition
  for i = 1, count do
    local verb = ARGV[nextArg + 2 * i]
    if verb ~= '' then
      local name
      name, life, condition = string.match(verb, '^(%a+) (%d*) (.*)$')
      command = run[name]
    end
    reply[#reply + 1] = command(KEYS[nextKey + 2 + i], ARGV[nextArg + 2 * i + 1], life, condition) or ''
  end
  leave()
  if broadcast ~= '' then publish(broadcast) end
  nextKey, nextArg = nextKey + 3 + count, nextArg + 2 + 2 * count
end
reply[2] = identity
return cjson.encode(reply)
`);
