import { Cached, CachedBatch, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { defer, firstValueFrom, from, Observable } from 'rxjs';
import type { Bench } from '../harness/bench.js';
import { Gate } from '../harness/gate.js';

const ROW = { name: 'row', tags: "'row:' + #p0" };
const WRITES = {
  'an update': () => CacheUpdate({ name: 'row', key: '#p0', value: '#result.value' }),
  'an update keyed by its result': () =>
    CacheUpdate({ name: 'row', key: '#result.id', value: '#result.value' }),
  'an invalidation': () => CacheInvalidate({ name: 'row', key: '#p0' }),
  'an invalidation of many': () => CacheInvalidate({ name: 'row', key: '[#p0, 7]', multi: true }),
  'a clear': () => CacheInvalidate({ name: 'row', allEntries: true }),
  'a tag invalidation': () => CacheInvalidate({ tags: "'row:' + #p0" }),
  'a tag from its result': () => CacheInvalidate({ tags: "'row:' + #result.id" }),
};

export function readBack(bench: Bench) {
  const { source, boot, stall, hasRemote } = bench;

  /** `write(id, work)` runs `work` as a method of each kind, in a service of its own. */
  async function given(Write: () => any, options = {}) {
    class Rows {
      @Cached(ROW)
      async find(id) {
        return source.read(id);
      }

      @Cached(ROW)
      stream(id): Observable<string> {
        return defer(() => source.read(id));
      }

      @CachedBatch(ROW)
      async findMap(ids) {
        return new Map((await source.readAll(ids)).map(({ id, value }) => [id, value]));
      }
    }
    class Writer {
      @Write()
      async promise(_id, work) {
        return work();
      }

      @Write()
      observable(_id, work): Observable<any> {
        return defer(work);
      }

      @Write()
      undeclared(_id, work) {
        return work();
      }

      @Write()
      eager(_id, work) {
        return from(work());
      }
    }
    const app = await boot([Rows, Writer], options);
    const [rows, writer] = [app.get(Rows), app.get(Writer)];
    const reads = {
      promise: (id) => rows.find(id),
      observable: (id) => firstValueFrom(rows.stream(id)),
      batch: async (id) => (await rows.findMap([id, 2])).get(id),
      api: (id) => app.manager.getCache('row').computeIfAbsent(id, () => source.read(id)),
    };
    const writes = {
      promise: (work) => writer.promise(1, work),
      observable: (work) => firstValueFrom(writer.observable(1, work)),
      undeclared: (work) => writer.undeclared(1, work),
      eager: (work) => firstValueFrom(writer.eager(1, work)),
    };
    return { ...app, rows, writer, reads, writes };
  }

  const changeAndRead = (value, read) => async () => {
    await Promise.resolve();
    source.set(1, value);
    return { id: 1, value: await read(1) };
  };

  it.each(Object.keys(WRITES))('gives the new value beneath %s, for each kind of method', async (name) => {
    const { rows, reads, writes, logs } = await given(WRITES[name]);
    for (const [writeKind, write] of Object.entries(writes)) {
      for (const [readKind, read] of Object.entries(reads)) {
        const value = `${writeKind} ${readKind}`;
        await rows.find(1);
        expect(await write(changeAndRead(value, read))).toEqual({ id: 1, value });
        expect(await rows.find(1)).toBe(value);
      }
    }
    expect(logs.error).toEqual([]);
  });

  it('stores what an update read back', async () => {
    const { rows, writer } = await given(WRITES['an update']);
    await rows.find(1);
    await writer.promise(
      1,
      changeAndRead('new', (id) => rows.find(id)),
    );
    source.set(1, 'unseen');
    expect(await rows.find(1)).toBe('new');
  });

  it.each(['an invalidation', 'a tag invalidation'])('joins no older load beneath %s', async (name) => {
    const { rows, writer } = await given(WRITES[name]);
    const older = await stall(() => rows.find(1));
    expect(
      (
        await writer.promise(
          1,
          changeAndRead('new', (id) => rows.find(id)),
        )
      ).value,
    ).toBe('new');
    await older.finish();
    expect(await rows.find(1)).toBe('new');
  });

  it.each(['an invalidation', 'a tag invalidation'])(
    'keeps nothing that %s read before its change',
    async (name) => {
      const { rows, writer } = await given(WRITES[name]);
      const work = async () => (await rows.find(1), changeAndRead('new', (id) => rows.find(id))());
      expect((await writer.promise(1, work)).value).toBe('new');
    },
  );

  it.each(['an invalidation', 'a tag invalidation'])('still hits other keys beneath %s', async (name) => {
    const { rows, writer } = await given(WRITES[name]);
    await rows.find(2);
    await writer.promise(1, () => rows.find(2));
    expect(source.reads).toEqual([2]);
  });

  it.each(Object.keys(WRITES))('lets other callers hit while %s is slow', async (name) => {
    const { rows, writer } = await given(WRITES[name]);
    const gate = new Gate();
    await rows.find(1);
    const writing = writer.promise(1, async () => {
      const result = await changeAndRead('new', (id) => rows.find(id))();
      await gate.pass();
      return result;
    });
    await gate.reached;

    expect(await Promise.all([rows.find(1), rows.find(1)])).toEqual(['old', 'old']);
    expect(source.reads).toEqual([1, 1]);
    gate.open();
    await writing;
    expect(await rows.find(1)).toBe('new');
  });

  it('keeps nothing that a failed writer read', async () => {
    const { rows, writer } = await given(WRITES['an invalidation']);
    const work = async () => {
      await changeAndRead('undone', (id) => rows.find(id))();
      source.set(1, 'old');
      throw new Error('rolled back');
    };
    await expect(writer.promise(1, work)).rejects.toThrow('rolled back');
    expect(await rows.find(1)).toBe('old');
  });

  it('masks the key that the method gives its argument', async () => {
    const { rows, writer } = await given(() => CacheInvalidate({ name: 'row', key: '#p0.id' }));
    const row: any = {};
    await rows.find(1);
    const work = () => ((row.id = 1), changeAndRead('new', (id) => rows.find(id))());
    expect((await writer.promise(row, work)).value).toBe('new');
  });

  it('works in a transaction', async () => {
    const { rows, writer, manager } = await given(WRITES['an update']);
    await manager.transaction(async () => {
      await rows.find(1);
      expect(
        (
          await writer.promise(
            1,
            changeAndRead('new', (id) => rows.find(id)),
          )
        ).value,
      ).toBe('new');
    });
    expect(await rows.find(1)).toBe('new');
  });

  it('masks nothing from work that outlives the writer', async () => {
    const { rows, writer } = await given(WRITES['an invalidation']);
    const gate = new Gate();
    let later;
    await writer.promise(
      1,
      () => void (later = gate.pass().then(async () => [await rows.find(1), await rows.find(1)])),
    );
    gate.open();
    await later;
    expect(source.reads).toEqual([1]);
  });

  if (hasRemote) return;

  it.each(['LOCAL', 'REQUEST'] as const)('works for synchronous methods of a %s cache', async (cacheType) => {
    let row = 'old';
    class Rows {
      @Cached({ name: 'row', cacheType })
      find(_id): string {
        return row;
      }

      @CacheUpdate({ name: 'row', value: '#result' })
      rename(id): string {
        row = 'new';
        return this.find(id);
      }
    }
    const { get, manager } = await boot([Rows]);
    const rows = get(Rows);
    expect(manager.requestScope(() => [rows.find(1), rows.rename(1), rows.find(1)])).toEqual([
      'old',
      'new',
      'new',
    ]);
  });
}
