import { lastValueFrom, Observable, of } from 'rxjs';
import { Cached, CachedBatch, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { useRedis } from '../module/redis.js';
import { fresh, isCached, Users, UserWriter } from '../module/users.js';
import { createApp } from '../support/app.js';
import { deferred } from '../support/wait.js';
import { expectOneTokenEach, Session, times } from './session.js';

const redis = useRedis();

class Rows {
  @Cached({ name: 'row', key: '#id', cacheType: 'REQUEST' })
  async find(id: number, load: () => any = fresh) {
    return { id, value: await load() };
  }
  @CachedBatch({ name: 'row', id: 'id' })
  async findAll(ids: number[]) {
    return ids.map((id) => ({ id, value: fresh() }));
  }
  @Cached({ cacheType: 'REQUEST' })
  now(): number {
    return fresh();
  }
  @Cached({ cacheType: 'REQUEST' })
  stream(): Observable<number> {
    return of(fresh());
  }
  @CacheUpdate({ name: 'row', key: '#row.id', value: '#row' })
  async save(row) {
    return row;
  }
  @CacheInvalidate({ name: 'user' })
  removeNow(_id: number): void {}
  @CacheInvalidate({ name: 'user' })
  removeLater(id: number): Observable<number> {
    return of(id);
  }
}

async function createScopedApp(options = {}) {
  const app = await createApp([Session, Rows, Users, UserWriter], options);
  const scope = <T>(fn: () => T) => app.manager.requestScope(fn);
  return { ...app, scope, session: app.get(Session), rows: app.get(Rows) };
}

describe('a REQUEST cache', () => {
  it.each([
    ['an async', (rows) => rows.find(1)],
    ['a batch', (rows) => rows.findAll([1, 2])],
    ['a synchronous', (rows) => rows.now()],
    ['an Observable', (rows) => lastValueFrom(rows.stream())],
  ])('keeps the result of %s method for one scope, and just runs it outside', async (_kind, call) => {
    const { scope, rows } = await createScopedApp();

    expect(await scope(() => isCached(() => call(rows)))).toBe(true);
    expect(await isCached(() => scope(() => call(rows)))).toBe(false);
    expect(await isCached(() => call(rows))).toBe(false);
  });

  it('keeps overlapping scopes apart', async () => {
    const { scope, session } = await createScopedApp();

    expectOneTokenEach(await times(100, () => scope(() => session.tokensAmong(100))));
  });

  it('merges concurrent calls within a scope, and gives each its own copy', async () => {
    const { scope, rows } = await createScopedApp();
    const [one, other] = await scope(() => times(2, () => rows.find(1)));

    expect(one).toEqual(other);
    expect(one).not.toBe(other);
  });

  it('puts nothing in Redis', async () => {
    const options = redis.options();
    const { scope, session } = await createScopedApp(options);

    expect(await scope(() => isCached(() => session.token()))).toBe(true);
    expect(await redis.server.client.keys(`${options.keyPrefix}*session*`)).toEqual([]);
  });

  it('holds an update for the rest of its scope only', async () => {
    const { scope, rows } = await createScopedApp();
    const saved = { id: 1, value: 'saved' };

    expect(await scope(async () => (await rows.save(saved), rows.find(1)))).toEqual(saved);
    expect(await scope(() => rows.find(1))).not.toEqual(saved);
  });

  it('does not keep a load that a write in its scope overtook', async () => {
    const { scope, rows, get } = await createScopedApp();
    const slow = deferred();

    const after = await scope(async () => {
      const loading = rows.find(1, () => slow.promise);
      await get(UserWriter).remove(9);
      slow.resolve('old');
      await loading;
      return rows.find(1, () => 'new');
    });
    expect(after.value).toBe('new');
  });

  it.each([
    ['an invalidation of it', ({ session }) => session.end()],
    ['an invalidation of another cache', ({ get }) => get(UserWriter).remove(9)],
    ['a synchronous invalidation', ({ rows }) => rows.removeNow(9)],
    ['an Observable invalidation', ({ rows }) => lastValueFrom(rows.removeLater(9))],
    ['an update of another cache', ({ rows }) => rows.save({ id: 9 })],
    ['an invalidation of tags', ({ manager }) => manager.invalidateTags('news')],
    ['a write in a nested scope', ({ scope, get }) => scope(() => get(UserWriter).remove(9))],
    ['a commit', ({ manager }) => manager.transaction(async () => {})],
    ['a rollback', ({ manager }) => manager.transaction(() => Promise.reject(new Error())).catch(() => {})],
  ])('is emptied by %s', async (_write, write) => {
    const app = await createScopedApp();
    const [before, after] = await app.scope(async () => {
      const token = await app.session.token();
      await write(app);
      return [token, await app.session.token()];
    });

    expect(after).not.toBe(before);
  });

  it.each([
    ['outlasts a write to another cache', ({ get }) => get(UserWriter).remove(9), 1],
    ['follows an invalidation of it', ({ session }) => session.end(), 2],
  ])('%s in another scope', async (_outcome, write, distinct) => {
    const app = await createScopedApp();
    const reading = app.scope(() => app.session.tokensAmong(2));
    await app.scope(async () => {
      await app.session.token();
      await write(app);
      await app.session.tokensAmong(2);
    });

    expect(new Set(await reading).size).toBe(distinct);
  });

  it('outlasts a miss that fills another cache', async () => {
    const { scope, session, get } = await createScopedApp();

    expect(await scope(() => isCached(async () => (await get(Users).find(fresh()), session.token())))).toBe(
      true,
    );
  });
});

describe('requestScope', () => {
  it('returns what its function returns, and throws what it throws', async () => {
    const { scope, rows } = await createScopedApp();
    const error = new Error('down');

    expect(scope(() => rows.now() === rows.now())).toBe(true);
    await expect(scope(() => Promise.reject(error))).rejects.toBe(error);
  });

  it('leaves work that outlives it outside any scope', async () => {
    const { scope, session } = await createScopedApp();
    const ended = deferred();
    const [straggler] = await scope(async () => [ended.promise.then(() => isCached(() => session.token()))]);
    ended.resolve();

    expect(await straggler).toBe(false);
  });

  it('gives a nested scope its own entries, and keeps those of the outer one', async () => {
    const { scope, session } = await createScopedApp();
    const tokens = await scope(async () => [
      await session.token(),
      await scope(() => session.token()),
      await session.token(),
    ]);

    expect(tokens).toEqual([1, 2, 1]);
  });

  it('opens no scope in another app', async () => {
    const [one, other] = [await createScopedApp(), await createScopedApp()];

    expect(await one.scope(() => isCached(() => other.session.token()))).toBe(false);
  });
});
