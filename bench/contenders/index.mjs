export const REDIS_PEERS = [
  'cache-manager',
  'bentocache',
  'layered-loader',
  'async-cache-dedupe',
  'type-cacheable',
];
export const PEERS = [...REDIS_PEERS, 'lru-cache'];
export const LIBRARIES = ['ours', 'released', ...PEERS, 'bare'];

/**
 * Opens a contender, whose name is a file of this folder and, after a colon, any variant.
 *
 * @param {object} spec
 * @param {string} spec.name
 * @param {'local' | 'both' | 'remote'} spec.tier
 * @param {boolean} [spec.copies] Whether each local hit must be a private copy.
 * @param {number} [spec.limit] The most entries of the local tier.
 * @param {number} [spec.callers] How many calls will be under way at once.
 * @param {string} spec.redisUrl
 * @param {string} spec.prefix Keeps its Redis keys apart from other contenders'.
 * @param {(key: string) => Promise<unknown>} load The source behind the cache.
 * @returns {Promise<{ get: Function, remove?: Function, stats?: Function }>} `get` reads through the cache.
 */
export async function openContender(spec, load) {
  const [library, variant] = spec.name.split(':');
  const { open } = await import(`./${library}.mjs`);
  return open({ limit: 2000, callers: 1, copies: false, variant, ...spec }, load);
}
