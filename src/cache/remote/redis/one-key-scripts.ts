import { Script } from './script.js';

/** KEYS: an unused key. Publishes a message, given a channel and one, or else tries a write. Gives the time. */
export const PROBE = new Script(`
if ARGV[1] then
  redis.call('PUBLISH', ARGV[1], ARGV[2])
else
  redis.call('UNLINK', KEYS[1])
  redis.call('ZADD', KEYS[1], 0, '')
  redis.call('UNLINK', KEYS[1])
end
local time = redis.call('TIME')
return string.format('%.0f', time[1] * 1000000 + time[2])
`);

/**
 * KEYS: a head. ARGV: a channel and a broadcast. Clears a shard whose slot is being moved, when only a command with
 * one key gets through.
 */
export const DROP_HEAD = new Script(`
redis.call('UNLINK', KEYS[1])
if ARGV[2] ~= '' then redis.call('PUBLISH', ARGV[1], ARGV[2]) end
`);
