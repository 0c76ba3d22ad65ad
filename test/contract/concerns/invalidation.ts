import { CacheInvalidate, CacheInvalidateContainer, CacheUpdate } from 'nestjs-method-cache';
import type { Bench } from '../harness/bench.js';
import { writeFixture } from '../harness/write-fixture.js';

const Invalidate = (options = {}) => CacheInvalidate({ name: 'row', key: '#p0', ...options });
const BROKEN = '#p0.missing.property';

export function invalidation(bench: Bench) {
  const given = writeFixture(bench);

  it('removes its key after the method, and passes the result on', async () => {
    const { write, entries, cache } = await given([Invalidate()], (_, work) => work());
    expect(await write(1, () => cache.get(1))).toBe('old');
    expect(await entries()).toEqual(['old', '-', 'old', 'old']);
  });

  it('removes nothing when the method throws', async () => {
    const error = new Error('down');
    const { write, entries } = await given([Invalidate()], () => Promise.reject(error));
    await expect(write(1)).rejects.toBe(error);
    expect(await entries()).toEqual(['old', 'old', 'old', 'old']);
  });

  it('removes only where its condition holds', async () => {
    const { write, entries } = await given([Invalidate({ condition: '#result' })]);
    await write(1, false);
    await write(2, true);
    expect(await entries()).toEqual(['old', 'old', '-', 'old']);
  });

  it('takes a list for one key, and under multi for many', async () => {
    const decorators = [Invalidate(), Invalidate({ key: '#p1', multi: true })];
    const { write, entries, cache } = await given(decorators);
    await cache.put([0, 1], 'pair');
    await write([0, 1], [2, 3]);
    expect(await cache.get([0, 1])).toBeUndefined();
    expect(await entries()).toEqual(['old', 'old', '-', '-']);
  });

  it('removes the entry of an entity whose id the method erases', async () => {
    const { write, entries, logs } = await given([Invalidate({ key: '#p0.id' })], (row) => delete row.id);
    await write({ id: 1 });
    expect(await entries()).toEqual(['old', '-', 'old', 'old']);
    expect([...logs.warn, ...logs.error]).toEqual([]);
  });

  it('removes a key that the method changes under its old and its new value', async () => {
    const { write, entries } = await given([Invalidate({ key: '#p0.id' })], (row) => (row.id = 3));
    await write({ id: 1 });
    expect(await entries()).toEqual(['old', '-', 'old', '-']);
  });

  it('removes the keys of a list that the method empties', async () => {
    const { write, entries } = await given([Invalidate({ multi: true })], (ids) => ids.splice(0));
    await write([1, 2]);
    expect(await entries()).toEqual(['old', '-', '-', 'old']);
  });

  it('clears only its own cache under allEntries, where its condition holds', async () => {
    const clear = CacheInvalidate({ name: 'row', allEntries: true, condition: '#p0' });
    const { write, entries, page } = await given([clear]);
    await write(false);
    expect(await entries()).toEqual(['old', 'old', 'old', 'old']);
    await write(true);
    expect(await entries()).toEqual(['-', '-', '-', '-']);
    expect(await entries(page)).toEqual(['old', 'old', 'old', 'old']);
  });

  const several = [
    { name: 'row', key: '#p0' },
    { name: 'row', key: '#p0 + 1' },
    { name: 'row', key: '0', condition: 'false' },
    { name: 'page', allEntries: true },
  ];
  it.each([
    ['stacked', several.map((options) => CacheInvalidate(options))],
    ['in a container', [CacheInvalidateContainer(several)]],
    ['in and beside a container', [CacheInvalidate(several[0]), CacheInvalidateContainer(several.slice(1))]],
  ])('applies each of several that are %s', async (_, decorators) => {
    const { write, entries, page } = await given(decorators);
    await write(1);
    expect(await entries()).toEqual(['old', '-', '-', 'old']);
    expect(await entries(page)).toEqual(['-', '-', '-', '-']);
  });

  it.each([
    ['the key when the condition throws', { condition: BROKEN }, ['old', '-', 'old', 'old']],
    ['everything when the key throws', { key: BROKEN }, ['-', '-', '-', '-']],
    ['everything when multi gets no list', { multi: true }, ['-', '-', '-', '-']],
  ])('removes %s, and goes on to the next invalidation', async (_, options, expected) => {
    const { write, entries, page, logs } = await given([Invalidate(options), Invalidate({ name: 'page' })]);
    expect(await write(1, 'result')).toBe('result');
    expect(await entries()).toEqual(expected);
    expect(await entries(page)).toEqual(['old', '-', 'old', 'old']);
    expect(logs.error).toEqual([expect.stringContaining('Writer.write')]);
  });

  it('takes the only argument for a missing key, and warns once of an object or of none', async () => {
    class Writer {
      @CacheInvalidate({ name: 'row' })
      async remove(id) {
        return id;
      }

      @CacheUpdate({ name: 'row', value: "'new'" })
      async save(id) {
        return id;
      }
    }
    const { get, cache, rows, logs } = await bench.start({}, {}, [Writer]);
    await rows.find(1);
    await get(Writer).save(2);
    for (const key of [1, { id: 1 }, { id: 2 }, undefined, undefined]) await get(Writer).remove(key);
    expect([...(await cache.getAll([1, 2]))]).toEqual([[2, 'new']]);
    expect(logs.warn).toEqual([expect.stringContaining('an object'), expect.stringContaining('undefined')]);
  });
}
