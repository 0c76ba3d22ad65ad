import { LazyModuleLoader } from '@nestjs/core';
import { Cached } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { mistakesOf, moduleOf } from './boot.js';
import { fresh, Users, UserWriter } from './users.js';

class EuUsers {
  @Cached({ name: 'user', area: 'eu' }) async find(_id: number) {
    return fresh();
  }
}

const options = (entry = {}) => ({ areas: { eu: {} }, caches: { user: { expire: '5m', ...entry } } });
const areasOf = (manager) => manager.stats().map(({ area }) => area);

describe('an entry of `caches`', () => {
  it('configures the cache in the area of its methods, and declares no other', async () => {
    const { manager, logs } = await createApp([EuUsers], options());

    expect(areasOf(manager)).toEqual(['eu']);
    expect(logs.log).toContainEqual(expect.stringMatching(/"user" in area "eu".*expire 5m/));
    expect(manager.getOrCreateCache({ name: 'user', area: 'eu' })).toBe(manager.getCache('user', 'eu'));
    expect(() => manager.getCache('user')).toThrow("Did you mean `area: 'eu'`?");
  });

  it.each([{}, { exclude: ['EuUsers.*'] }])('hides no write to the wrong area, under %j', async (methods) => {
    expect(await mistakesOf([EuUsers, UserWriter], { ...options(), methods })).toEqual([
      expect.stringMatching(/UserWriter\.remove.*area: 'eu'/),
    ]);
  });

  it('declares its cache in the area that it names, wherever the methods are', async () => {
    const { manager } = await createApp([EuUsers, UserWriter], options({ area: 'default' }));

    expect(areasOf(manager)).toEqual(['eu', 'default']);
  });

  it.each([
    ['warns when a lazy module reads it in another area', [EuUsers], [/EuUsers\.find.*Add `area: 'eu'`/]],
    ['is silent when a lazy module reads it in the default area too', [EuUsers, Users], []],
  ])('%s', async (_behaviour, providers, warnings) => {
    const { get, logs } = await createApp([UserWriter], options());
    await get(LazyModuleLoader).load(() => moduleOf('Lazy', { providers }));

    expect(logs.warn).toEqual(warnings.map((warning) => expect.stringMatching(warning)));
  });
});
