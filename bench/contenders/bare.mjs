// The least that each kind of read can cost, with no cache library: no bounds, statistics or guarantees.
import { requireFromRoot } from '../harness/root.mjs';
import { EXPIRE_MS } from '../harness/workload.mjs';

const { Redis } = requireFromRoot('ioredis');

/** Any such copy is slower in a process that copies objects of many shapes, which this workload does not. */
function copy(value) {
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(copy);
  const result = { ...value };
  for (const name in result) if (typeof result[name] === 'object') result[name] = copy(result[name]);
  return result;
}

/** The least that a hit can cost if it never outlives its expiry: it reads the clock, and makes no promise. */
function inMapWithExpiry(load) {
  const map = new Map();
  const fill = (key) => map.set(key, { result: load(key), expiresAt: Date.now() + EXPIRE_MS }).get(key);
  return (key) => {
    const entry = map.get(key);
    return (entry !== undefined && Date.now() < entry.expiresAt ? entry : fill(key)).result;
  };
}

function inMap({ copies, variant }, load) {
  if (variant === 'expiry') return inMapWithExpiry(load);
  const map = new Map();
  const fill = async (key) => map.set(key, await load(key)).get(key);
  return copies ? async (key) => copy(map.get(key)) ?? fill(key) : async (key) => map.get(key) ?? fill(key);
}

/** Reads that are asked for in one tick share one MGET. */
function perTickReader(redis) {
  let keys = [];
  let reply;
  const send = (resolve) => {
    resolve(redis.mget(keys));
    keys = [];
  };
  return (key) => {
    const index = keys.push(key) - 1;
    if (index === 0) reply = new Promise((resolve) => process.nextTick(send, resolve));
    return reply.then((texts) => texts[index]);
  };
}

function inRedis({ redisUrl, prefix, variant, callers }, load) {
  const redis = new Redis(redisUrl, { enableAutoPipelining: variant === 'get-set' && callers > 1 });
  const read = variant === 'mget' ? perTickReader(redis) : (key) => redis.get(key);
  return async (key) => {
    const text = await read(prefix + key);
    if (text !== null) return JSON.parse(text);
    const value = await load(key);
    await redis.set(prefix + key, JSON.stringify(value), 'PX', EXPIRE_MS);
    return value;
  };
}

export const open = (spec, load) => ({ get: (spec.tier === 'remote' ? inRedis : inMap)(spec, load) });
