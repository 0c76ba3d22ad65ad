import { Cached } from 'nestjs-method-cache';
import { readEnvironment } from '../../src/module/env/read-environment.js';
import { createApp } from '../support/app.js';

it.each([
  ['a string of 20 MB', 'x'.repeat(20e6)],
  [
    'a list of a million items',
    new Proxy(Array(1e6), { ownKeys: () => expect('its items').toBe('left alone') as any }),
  ],
])('runs uncached with %s as its key', async (_, key) => {
  let loads = 0;
  class Rows {
    @Cached({ key: ({ args }) => args[0] })
    async find(_key) {
      return ++loads;
    }
  }
  const { get, logs } = await createApp([Rows]);
  expect([await get(Rows).find(key), await get(Rows).find(key)]).toEqual([1, 2]);
  expect(logs.error).toEqual([expect.stringMatching(/key is over 1048576 bytes/)]);
});

it('ignores a variable whose name is too long to be one of ours', () => {
  const { options, warnings } = readEnvironment({ [`CACHE_AREA_${'A_'.repeat(50_000)}EXPIRE`]: '1m' }, []);
  expect([options, warnings]).toEqual([{}, [expect.stringMatching(/^CACHE_AREA_.{29}… is ignored/)]]);
});

it('names the setting that a build with standard decorators lacks', () => {
  const context = { kind: 'method', name: 'find' };
  expect(() => (Cached() as any)(() => {}, context)).toThrow(/find: @Cached.*experimentalDecorators/);
});
