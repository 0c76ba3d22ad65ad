import { Cached, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { eventually } from '../../support/wait.js';
import { type Bench, MINUTE } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

export function areas({ start, source, elapse, arrival, backend, hasRemote }: Bench) {
  class Archive {
    @Cached({ name: 'row', area: 'archive', ...TAGGED })
    async find(id) {
      return `archived ${await source.read(id)}`;
    }

    @CacheUpdate({ name: 'row', area: 'archive', value: "'updated'" })
    async update(id) {
      return id;
    }

    @CacheInvalidate({ name: 'row', area: 'archive', allEntries: true })
    async clear() {}
  }

  async function withArchive(archive: object, options = {}) {
    const node = await start(TAGGED, { areas: { archive }, ...options }, [Archive]);
    const caches = [node.cache, node.manager.getCache('row', 'archive')];
    await Promise.all([node.rows.find(1), node.get(Archive).find(1)]);
    return { ...node, entries: () => Promise.all(caches.map((cache) => cache.get(1))) };
  }

  describe.each([
    ["the module's store and prefix", () => ({})],
    ['a prefix of its own', () => ({ keyPrefix: 'archive:' })],
    ['a connection of its own', () => backend.connection()],
  ])('with %s', (_, area) => {
    it('keeps one name apart from the default area', async () => {
      const { get, entries } = await withArchive(area());
      expect(await entries()).toEqual(['old', 'archived old']);
      await get(Archive).update(1);
      expect(await entries()).toEqual(['old', 'updated']);
      await get(Archive).clear();
      expect(await entries()).toEqual(['old', undefined]);
    });

    it('is reached by tags from another app', async () => {
      const [a, b] = [await withArchive(area()), await withArchive(area())];
      await a.rows.invalidateTag(1, 'new');
      expect(await a.entries()).toEqual([undefined, undefined]);
      await eventually(async () => expect(await b.entries()).toEqual([undefined, undefined]));
    });
  });

  it("has defaults over the module's, and its own rows in stats and health", async () => {
    const { entries, manager } = await withArchive(
      { defaults: { expire: '1h' } },
      { defaults: { expire: '5m' } },
    );
    await elapse(6 * MINUTE);
    expect(await entries()).toEqual([undefined, 'archived old']);
    for (const rows of [manager.stats(), manager.health()])
      expect(rows.map(({ area }) => area).sort()).toEqual(['archive', 'default']);
  });

  it('is shared only by apps that give it the same prefix', async () => {
    const [a, b] = [await withArchive({ keyPrefix: 'a:' }), await withArchive({ keyPrefix: 'b:' })];
    expect(source.reads).toHaveLength(hasRemote ? 3 : 4);
    await a.get(Archive).clear();
    await arrival(a, b);
    expect(await b.entries()).toEqual(['old', 'archived old']);
  });
}
