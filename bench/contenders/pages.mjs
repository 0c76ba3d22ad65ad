// The app of the tracking section: pages that are built from cached parts.
import { buildReleased } from '../../scripts/released/build.cjs';
import { requireFromRoot } from '../harness/root.mjs';
import { idOf, valueOf } from '../harness/workload.mjs';
import { bootApp, currentBuild, decorate } from './nest.mjs';
import { untilConnected } from './ours.mjs';

export const DEPENDENCIES = 20;
export const PAGES = 1000;
const ROW = valueOf(0, 1);

/**
 * `page` and `tracked` differ only in `track`, and `tagged` has a tag for each part. `hold`, `holdTracked` and `write`
 * last as long as the promise that they are given. Without `tracks`, no cache of the app has `track`.
 */
export async function openPages({ name, tracks, copies = true, cacheType = 'LOCAL', redis, prefix }) {
  const build = name.startsWith('released') ? requireFromRoot(buildReleased()) : currentBuild();
  const { Cached, CacheInvalidate, CacheManager } = build;
  const partsOf = (key) => Array.from({ length: DEPENDENCIES }, (_, index) => (idOf(key) + index) % PAGES);
  async function assemble(pages, key) {
    await Promise.all(partsOf(key).map((id) => pages.part(id)));
    return valueOf(idOf(key), 1);
  }
  class Pages {
    async part(id) {
      return id;
    }
    async page(key) {
      return assemble(this, key);
    }
    async tracked(key) {
      return assemble(this, key);
    }
    async tagged(key) {
      return assemble(this, key);
    }
    async hold(key, until) {
      return until ?? ROW;
    }
    async holdTracked(key, until) {
      return until ?? ROW;
    }
    async write(key, until) {
      return until ?? key;
    }
  }
  const local = cacheType === 'LOCAL' && { localLimit: 2 * PAGES, readOnly: !copies };
  const cached = (method, options) =>
    decorate(
      Pages,
      method,
      Cached({ name: method, key: ({ args }) => args[0], cacheType, ...local, ...options }),
    );
  for (const method of ['part', 'page', 'hold']) cached(method);
  if (tracks) for (const method of ['tracked', 'holdTracked']) cached(method, { track: true });
  if (redis) cached('tagged', { tags: ({ args }) => partsOf(args[0]).map((id) => `part:${id}`) });
  decorate(Pages, 'write', CacheInvalidate({ name: 'part', key: '#key' }));

  const remote = redis && { redis, keyPrefix: `${prefix}:`, remoteTimeout: '5s' };
  const app = await bootApp([Pages], { ...remote }, ['error', 'warn'], build);
  const manager = app.get(CacheManager);
  if (remote) await untilConnected(manager);
  const stats = (cache) => manager.stats().find((row) => row.name === cache);
  return { pages: app.get(Pages), manager, stats };
}
