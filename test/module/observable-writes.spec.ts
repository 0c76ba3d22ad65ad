import {
  concatMap,
  EMPTY,
  firstValueFrom,
  lastValueFrom,
  Observable,
  of,
  Subject,
  throwError,
  toArray,
} from 'rxjs';
import { CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { useRedis } from './redis.js';

const redis = useRedis();

class Writer {
  calls = 0;

  @CacheInvalidate({ name: 'row', key: '#id' })
  remove(id: number, source: Observable<any>): Observable<any> {
    this.calls++;
    return source;
  }

  @CacheUpdate({ name: 'row', key: '#id', value: '#result' })
  save(id: number, source: Observable<any>): Observable<any> {
    return source;
  }
}

describe.each(['LOCAL', 'REMOTE', 'BOTH'] as const)('an Observable write to a %s cache', (cacheType) => {
  async function createWriter() {
    const { get, manager } = await createApp([Writer], {
      ...redis.options(),
      caches: { row: { cacheType } },
    });
    const cache = manager.getCache('row');
    await cache.put(1, 'old');
    const subject = new Subject();
    const started = () => eventually(() => expect(subject.observed).toBe(true));
    return { writer: get(Writer), cache, subject, started };
  }

  it('does nothing until it is subscribed', async () => {
    const { writer, cache } = await createWriter();
    writer.remove(1, of('done'));

    expect(await cache.get(1)).toBe('old');
    expect(writer.calls).toBe(0);
  });

  it('has removed the entry by the time of each emission', async () => {
    const { writer, cache } = await createWriter();
    const seen = writer.remove(1, of('a', 'b')).pipe(concatMap(async (value) => [value, await cache.get(1)]));

    expect(await lastValueFrom(seen.pipe(toArray()))).toEqual([
      ['a', undefined],
      ['b', undefined],
    ]);
  });

  it('removes when the source completes without an emission', async () => {
    const { writer, cache } = await createWriter();
    await lastValueFrom(writer.remove(1, EMPTY), { defaultValue: undefined });

    expect(await cache.get(1)).toBeUndefined();
  });

  it('has stored a single emission by the time firstValueFrom resolves', async () => {
    const { writer, cache } = await createWriter();

    expect(await firstValueFrom(writer.save(1, of('new')))).toBe('new');
    expect(await cache.get(1)).toBe('new');
  });

  it('stores the last of several emissions that come at once', async () => {
    const { writer, cache } = await createWriter();

    expect(await lastValueFrom(writer.save(1, of('draft', 'final')).pipe(toArray()))).toEqual([
      'draft',
      'final',
    ]);
    expect(await cache.get(1)).toBe('final');
  });

  it('never leaves an earlier emission in the cache', async () => {
    const { writer, cache, subject, started } = await createWriter();
    const seen = [];
    const done = writer.save(1, subject).forEach((value) => seen.push(value));
    await started();
    subject.next('draft');
    await eventually(() => expect(seen).toEqual(['draft']));

    expect(await cache.get(1)).toBeUndefined();
    subject.next('final');
    subject.complete();
    await done;
    expect([undefined, 'final']).toContain(await cache.get(1));
  });

  it('keeps the entry when the source fails, and passes the very error on', async () => {
    const { writer, cache } = await createWriter();
    const error = new Error('refused');

    await expect(
      lastValueFrom(
        writer.save(
          1,
          throwError(() => error),
        ),
      ),
    ).rejects.toBe(error);
    expect(await cache.get(1)).toBe('old');
  });

  it('removes when the source fails after an emission', async () => {
    const { writer, cache, subject, started } = await createWriter();
    const done = lastValueFrom(writer.save(1, subject));
    await started();
    subject.next('part');
    subject.error(new Error('refused'));

    await expect(done).rejects.toThrow('refused');
    expect(await cache.get(1)).toBeUndefined();
  });

  it('removes when its subscriber leaves while the method is at work', async () => {
    const { writer, cache, subject, started } = await createWriter();
    const subscription = writer.save(1, subject).subscribe();
    await started();
    subscription.unsubscribe();

    expect(subject.observed).toBe(false);
    await eventually(async () => expect(await cache.get(1)).toBeUndefined());
  });

  it('removes instead of storing when another write overlaps it', async () => {
    const { writer, cache, subject, started } = await createWriter();
    const slow = lastValueFrom(writer.save(1, subject));
    await started();
    await lastValueFrom(writer.save(1, of('fast')));
    subject.next('slow');
    subject.complete();
    await slow;

    expect(await cache.get(1)).toBeUndefined();
  });
});
