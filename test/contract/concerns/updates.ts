import { CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { type Bench, MINUTE } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';
import { writeFixture } from '../harness/write-fixture.js';

const Update = (options = {}) => CacheUpdate({ name: 'row', key: '#p0', value: '#result', ...options });
const BROKEN = '#p0.missing.property';

export function updates(bench: Bench) {
  const given = writeFixture(bench);

  it('has stored the value by the time the call resolves', async () => {
    const { write, entries } = await given([Update()]);
    expect(await write(1, 'new')).toBe('new');
    expect(await entries()).toEqual(['old', 'new', 'old', 'old']);
  });

  it('takes its key from the result, and stores a copy', async () => {
    const { write, cache } = await given([Update({ key: ({ result }) => result.id })]);
    (await write(undefined, { id: 9, name: 'a' })).name = 'changed';
    expect(await cache.get(9)).toEqual({ id: 9, name: 'a' });
  });

  it('stores under the id that the method gave its argument', async () => {
    const { write, cache } = await given([Update({ key: '#p0.id' })], (row) => Object.assign(row, { id: 9 }));
    await write({});
    expect(await cache.get(9)).toEqual({ id: 9 });
  });

  it('removes the old key when the method changes it', async () => {
    const { write, entries } = await given([Update({ key: '#p0.id' })], (row) => ((row.id = 2), 'new'));
    await write({ id: 1 });
    expect(await entries()).toEqual(['old', '-', 'new', 'old']);
  });

  it('writes nothing when the method throws', async () => {
    const error = new Error('down');
    const { write, entries } = await given([Update()], () => Promise.reject(error));
    await expect(write(1)).rejects.toBe(error);
    expect(await entries()).toEqual(['old', 'old', 'old', 'old']);
  });

  it('writes only where its condition holds', async () => {
    const { write, entries } = await given([Update({ condition: "#result != 'draft'" })]);
    await write(1, 'draft');
    await write(2, 'new');
    expect(await entries()).toEqual(['old', 'old', 'new', 'old']);
  });

  it.each([
    [false, '-'],
    [true, null],
  ])('with cacheNullValue %p, turns an entry updated to null into %p', async (cacheNullValue, entry) => {
    const { write, entries } = await given([Update()], undefined, { cacheNullValue });
    await write(1, null);
    expect(await entries()).toEqual(['old', entry, 'old', 'old']);
  });

  it("gives the entry the cache's whole expiry anew", async () => {
    const { write, entries } = await given([Update()], undefined, { expire: '10m' });
    await bench.elapse(6 * MINUTE);
    await write(1, 'new');
    await bench.elapse(6 * MINUTE);
    expect(await entries()).toEqual(['-', 'new', '-', '-']);
    await bench.elapse(6 * MINUTE);
    expect(await entries()).toEqual(['-', '-', '-', '-']);
  });

  it('pairs keys with values under multi', async () => {
    const { write, entries } = await given([Update({ multi: true })]);
    await write([1, 2], [10, 20]);
    await write([], []);
    expect(await entries()).toEqual(['old', 10, 20, 'old']);
  });

  it.each([
    ['the lengths differ', { multi: true }, [[1, 2], [10]], ['old', '-', '-', 'old']],
    ['the values are no list', { multi: true }, [[1, 2], 'ab'], ['old', '-', '-', 'old']],
    ['the value throws', { value: BROKEN }, [1, 'new'], ['old', '-', 'old', 'old']],
    ['the value cannot be kept', {}, [1, { run() {} }], ['old', '-', 'old', 'old']],
    ['the condition throws', { condition: BROKEN }, [1, 'new'], ['old', '-', 'old', 'old']],
    ['the key throws', { key: BROKEN }, [1, 'new'], ['-', '-', '-', '-']],
  ])('removes, logs and still resolves when %s', async (_, options, [key, value], expected) => {
    const { write, entries, logs } = await given([Update(options)]);
    expect(await write(key, value)).toBe(value);
    expect(await entries()).toEqual(expected);
    expect(logs.error).toEqual([expect.stringContaining('Writer.write')]);
  });

  describe.each([
    ['its own key', { name: 'row', key: '#p0' }, {}, ['old', 'new', 'old', 'old']],
    ['another key', { name: 'row', key: '#p0 + 1' }, {}, ['old', 'new', '-', 'old']],
    ['the whole cache', { name: 'row', allEntries: true }, {}, ['-', 'new', '-', '-']],
    ['the whole of a tagged cache', { name: 'row', allEntries: true }, TAGGED, ['-', 'new', '-', '-']],
    ['a tag of other caches', { tags: ['row:2'] }, {}, ['old', 'new', 'old', 'old']],
  ])('beside an invalidation of %s', (_, invalidation, options, expected) => {
    it('is stored after it, in either order of decorators', async () => {
      const decorators = [Update(), CacheInvalidate(invalidation)];
      for (const order of [decorators, [...decorators].reverse()]) {
        const { write, entries, cache, close } = await given(order, undefined, options);
        await write(1, 'new');
        expect(await entries()).toEqual(expected);
        await cache.clear();
        await close();
      }
    });
  });

  it('stores its value beside the invalidation of a tag that its reader would not give it', async () => {
    const decorators = [Update(), CacheInvalidate({ tags: ['row:2'] })];
    const change = (id, value) => (bench.source.set(id, value), value);
    const { write, entries, rows } = await given(decorators, change, TAGGED);
    await write(1, 'new');
    expect(await entries()).toEqual(['old', 'new', '-', 'old']);
    expect(await rows.find(1)).toBe('new');
  });

  it('is not stored after its own clear if another write overlapped it', async () => {
    const decorators = [Update(), CacheInvalidate({ name: 'row', allEntries: true })];
    const { write, entries, rows } = await given(decorators, (_, work) => work().then(() => 'older'));
    await write(1, () => rows.update(1, 'new'));
    expect(await entries()).toEqual(['-', '-', '-', '-']);
  });
}
