import { CacheInvalidate, CacheInvalidateContainer, CacheUpdate } from 'nestjs-method-cache';
import { defer, lastValueFrom, Observable } from 'rxjs';
import type { Bench } from '../harness/bench.js';
import { TAGGED } from '../harness/rows.js';

const ON = { invalidateOnError: true };
const FAILURE = new Error('failed after the change');

export function failedWriters({ source, start }: Bench) {
  /** Changes rows 1 and 2 in a method that is called for row 1 and then throws. Gives what each row reads as. */
  async function afterFailure(Write: () => any, options = {}, kind = 'promise') {
    const fail = () => {
      for (const id of [1, 2]) source.set(id, 'new');
      throw FAILURE;
    };
    class Writer {
      @Write()
      async promise(_id) {
        return fail();
      }

      @Write()
      observable(_id): Observable<unknown> {
        return defer(fail);
      }

      @Write()
      synchronous(_id): string {
        return fail();
      }
    }
    const { rows, get, logs } = await start(TAGGED, options, [Writer]);
    await rows.findMap([1, 2]);
    const call = async () =>
      kind === 'observable' ? lastValueFrom(get(Writer).observable(1)) : get(Writer)[kind](1);
    await expect(call()).rejects.toBe(FAILURE);
    expect(logs.error).toEqual([]);
    return [await rows.find(1), await rows.find(2)];
  }

  describe.each(['promise', 'observable', 'synchronous'])('a %s method', (kind) => {
    it.each([
      ['its key', () => CacheInvalidate({ name: 'row', ...ON }), ['new', 'old']],
      ['the key of an update', () => CacheUpdate({ name: 'row', value: '#result', ...ON }), ['new', 'old']],
      ['its tag', () => CacheInvalidateContainer([{ tags: "'row:' + #p0", ...ON }]), ['new', 'old']],
      ['nothing without the option', () => CacheInvalidate({ name: 'row' }), ['old', 'old']],
    ])('removes %s', async (_, Write, expected) => {
      expect(await afterFailure(Write, {}, kind)).toEqual(expected);
    });
  });

  it.each([
    ['the cache, if the key is in the result', { name: 'row', key: '#result?.id' }, ['new', 'new']],
    ['tagged caches, if the tag is in the result', { tags: '#result.tag' }, ['new', 'new']],
    ['the key, if the condition needs the result', { name: 'row', condition: '#result.ok' }, ['new', 'old']],
    ['nothing, if the condition is false', { name: 'row', condition: '#p0 > 1' }, ['old', 'old']],
  ])('removes %s', async (_, options, expected) => {
    expect(await afterFailure(() => CacheInvalidate({ ...options, ...ON }))).toEqual(expected);
  });

  it("follows the module's option", async () => {
    expect(await afterFailure(() => CacheInvalidate({ name: 'row' }), ON)).toEqual(['new', 'old']);
  });

  it("lets a decorator override the module's option", async () => {
    const Write = () => CacheInvalidate({ name: 'row', invalidateOnError: false });
    expect(await afterFailure(Write, ON)).toEqual(['old', 'old']);
  });
}
