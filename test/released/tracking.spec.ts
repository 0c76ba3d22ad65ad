import { LIBRARIES, type Library } from '../support/released.js';
import { eventually } from '../support/wait.js';
import { useSharedRedis } from './harness.js';
import { rowsOf, Source } from './rows.js';

const { boot } = useSharedRedis();

const TYPES = ['REMOTE', 'BOTH', 'LOCAL'];
const TAGGED = { tags: "'row:' + #id" };
const WRITES = [
  ['update', {}],
  ['remove', {}],
  ['clear', {}],
  ['invalidateTag', TAGGED],
] as const;

/** Rows, and a page for each. The page has `track` in the version that knows it. */
function pagesOf(source: Source, cacheType: string, rowOptions = {}) {
  return (library: Library) => {
    const { Cached, CacheInvalidate, CacheUpdate } = library;
    const page = { cacheType, ...(library === LIBRARIES.current && { track: true }) } as object;
    class Pages extends rowsOf(source, rowOptions)(library) {
      builds = 0;

      @Cached({ name: 'page', key: '#id', ...page })
      async page(id) {
        this.builds++;
        return this.find(id);
      }

      @Cached({ name: 'report', key: '#id', ...page })
      async report(id) {
        library.dependsOn(`row:${id}`);
        return source.load();
      }

      @CacheUpdate({ name: 'page', key: '#p0', value: '#value' })
      async updatePage(_id, value) {
        source.value = value;
      }

      @CacheInvalidate({ name: 'page', key: '#p0' })
      async removePage(_id) {}
    }
    return Pages;
  };
}

describe.each(TYPES)('a tracked %s page', (cacheType) => {
  /** Only local copies may wait for the broadcast. */
  const onArrival = (assertion) => (cacheType === 'REMOTE' ? assertion() : eventually(assertion));

  describe.each(TYPES)('over a %s row that the released version writes', (rowType) => {
    async function start(options) {
      const source = new Source();
      const rowOptions = { cacheType: rowType, ...options };
      // The writer has never heard of pages.
      const writer = (await boot('released', rowsOf(source, rowOptions))).service;
      const reader = (await boot('current', pagesOf(source, cacheType, rowOptions))).service;
      return { source, writer, reader };
    }

    it.each(WRITES)('ends with the write, and spares other pages: %s', async (write, options) => {
      const { writer, reader } = await start(options);
      for (const id of [1, 2, 1, 2]) await reader.page(id);
      expect(reader.builds).toBe(2);

      await writer[write](1, 'new');

      await onArrival(async () => expect(await reader.page(1)).toBe('new'));
      expect(await reader.page(2)).toBe(write === 'clear' ? 'new' : 'old');
    });

    it.each(WRITES)('is not kept if the write overtakes its load: %s', async (write, options) => {
      const { source, writer, reader } = await start(options);
      const load = source.holdNextLoad();
      const slow = reader.page(1);
      await load.reached;

      await writer[write](1, 'new');
      load.release();

      expect(await slow).toBe('old');
      await onArrival(async () => expect(await reader.page(1)).toBe('new'));
    });
  });

  it('ends when the released version invalidates a tag of dependsOn', async () => {
    const source = new Source();
    const writer = (await boot('released', rowsOf(source))).service;
    const reader = (await boot('current', pagesOf(source, cacheType))).service;
    for (const id of [1, 2]) await reader.report(id);

    await writer.invalidateTag(1, 'new');

    await onArrival(async () => expect(await reader.report(1)).toBe('new'));
    expect(await reader.report(2)).toBe('old');
  });
});

describe.each(['REMOTE', 'BOTH'])('a %s page that only the current version tracks', (cacheType) => {
  async function start() {
    const source = new Source();
    const pages = pagesOf(source, cacheType, { cacheType: 'REMOTE' });
    return { old: await boot('released', pages), now: await boot('current', pages) };
  }

  it('is a miss to the released version, with no error', async () => {
    const { old, now } = await start();
    await now.service.page(1);
    await old.service.remove(1, 'new');

    expect([await old.service.page(1), old.service.builds]).toEqual(['new', 1]);
    expect([...now.logs.warn, ...now.logs.error]).toEqual([]);
  });

  it('is a miss to a tracked read if the released version loaded it', async () => {
    const { old, now } = await start();
    await old.service.page(1);
    await old.service.remove(1, 'new');

    expect(await now.manager.getCache('page').get(1)).toBeUndefined();
    expect([await now.service.page(1), await now.service.page(1)]).toEqual(['new', 'new']);
    expect(now.service.builds).toBe(1);
  });

  it('is a miss to a tracked read if the released version updated it', async () => {
    const { old, now } = await start();
    await old.service.updatePage(1, 'updated');
    await old.service.remove(1, 'new');

    expect(await now.service.page(1)).toBe('new');
  });

  it('is removed by the released version', async () => {
    const { old, now } = await start();
    await now.service.page(1);

    await old.service.removePage(1);

    await eventually(async () => expect(await now.manager.getCache('page').get(1)).toBeUndefined());
  });
});
