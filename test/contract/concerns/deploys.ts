import { CacheUpdate } from 'nestjs-method-cache';
import type { Bench } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

const untilMidnight = () => {
  let left = 1000;
  return { expire: () => left-- };
};

export function deploys({ source, start, boot, wire, hasRemote }: Bench) {
  if (!hasRemote) return;

  /** What the second deploy reads of a row that the first has cached and that has changed since. */
  async function readAfterDeploy(before, after, stored: unknown = 'old') {
    source.set(1, stored);
    await (await start(before)).rows.find(1);
    source.set(1, 'new');
    const { rows } = await start(after);
    const value = await rows.find(1);
    const reads = source.reads.length;
    expect([await rows.find(1), source.reads.length]).toEqual([value, reads]);
    return value;
  }

  it.each([
    ['adds tags', {}, TAGGED],
    ['adds a tag', TAGGED, { tags: "['row:' + #p0, 'rows']" }],
    ['adds tags from the result', {}, { tags: '#result' }],
    ['shortens expire', { expire: '1d' }, { expire: '1m' }],
    ['ends forever', { expire: 'forever' }, { expire: '1d' }],
    ['shortens expire by a function', { expire: '1d' }, { expire: () => '1m' }],
    ['replaces a function by a shorter expire', { expire: () => '1d' }, { expire: '1m' }],
  ])('misses once a deploy %s', async (_, before, after) => {
    expect(await readAfterDeploy(before, after)).toBe('new');
  });

  it.each([
    ['turns cacheNullValue off', {}],
    ['shortens nullExpire', { cacheNullValue: true, nullExpire: '1s' }],
  ])('misses a null once a deploy %s', async (_, after) => {
    expect(await readAfterDeploy({ cacheNullValue: true }, after, null)).toBe('new');
  });

  it.each([
    ['changes nothing', { ...TAGGED, jitter: 0.5 }, { ...TAGGED, jitter: 0.5 }],
    ['keeps tags that give none', { tags: 'null' }, { tags: 'null' }],
    ['spells its tags another way', TAGGED, { tags: ({ args }) => `row:${args[0]}` }],
    ['drops tags', TAGGED, {}],
    ['lengthens expire', { expire: '1m' }, { expire: '1d' }],
    ['keeps a function that gives ever less', ...Array(2).fill(untilMidnight())],
  ])('hits after a deploy that %s', async (_, before, after) => {
    expect(await readAfterDeploy(before, after)).toBe('old');
  });

  async function startWriter() {
    class Writer {
      @CacheUpdate({ name: 'row', key: '#p0', value: '#p1' })
      async update(_id, _value) {}
    }
    const app = await boot([Writer], { caches: { row: {} } });
    return { writer: app.get(Writer), cache: app.manager.getCache('row') };
  }

  it.each([
    ['tags', TAGGED],
    ['expire', { expire: '1m' }],
  ])("holds a write-only service's update to the reader's %s, but not its put", async (_, options) => {
    const [{ writer, cache }, { rows }] = [await startWriter(), await start(options)];
    await writer.update(1, 'updated');
    await cache.put(2, 'put');
    expect([await rows.find(1), await rows.find(2)]).toEqual(['old', 'put']);
  });

  it("keeps a call's own expire", async () => {
    const [first, second] = [await start({ expire: '1m' }), await start({ expire: '1m' })];
    await first.cache.computeIfAbsent(1, () => 'computed', { expire: '1d' });
    expect(await wire.during(async () => expect(await second.rows.find(1)).toBe('computed'))).toEqual([
      ['read'],
    ]);
  });
}
