import { HttpException } from '@nestjs/common';
import {
  concat,
  EMPTY,
  firstValueFrom,
  lastValueFrom,
  Observable,
  of,
  Subject,
  take,
  throwError,
  toArray,
} from 'rxjs';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { eventually } from '../support/wait.js';
import { useRedis } from './redis.js';

const redis = useRedis();
const all = (source: Observable<any>) => lastValueFrom(source.pipe(toArray()));

describe.each(['LOCAL', 'REMOTE', 'BOTH'] as const)('a %s Observable method', (cacheType) => {
  async function createFeed(options = {}, module = redis.options()) {
    const source = jest.fn();
    class Feed {
      @Cached({ name: 'feed', cacheType, ...options })
      read(id: number): Observable<any> {
        return source(id);
      }
      @CacheInvalidate({ name: 'feed' })
      async drop(_id: number) {}
    }
    const { get, manager, logs } = await createApp([Feed], module);
    const missed = (count) => eventually(() => expect(manager.stats()[0].misses).toBe(count));

    /** Makes the next load a subject that the test drives. */
    function nextLoad() {
      const subject = new Subject<any>();
      source.mockReturnValueOnce(subject);
      return { subject, started: () => eventually(() => expect(subject.observed).toBe(true)) };
    }
    return { feed: get(Feed), source, manager, logs, missed, nextLoad };
  }

  it('does nothing until it is subscribed, and looks again for each subscriber', async () => {
    const { feed, source, manager } = await createFeed();
    source.mockReturnValueOnce(of('old')).mockReturnValueOnce(of('new'));
    const stream = feed.read(1);
    await manager.getCache('feed').put(2, 'a round trip');

    expect(source).not.toHaveBeenCalled();
    expect([await all(stream), await all(stream)]).toEqual([['old'], ['old']]);
    await feed.drop(1);
    expect(await all(stream)).toEqual(['new']);
  });

  it.each([
    ['no emission', []],
    ['one emission', [{ at: new Date(5) }]],
    ['one emission that is a list', [[1, 2]]],
    ['several emissions', [1, null, undefined, [2], 3n]],
  ])('replays %s', async (_shape, emissions) => {
    const { feed, source } = await createFeed();
    source.mockReturnValue(emissions.length ? of(...emissions) : EMPTY);

    expect([await all(feed.read(1)), await all(feed.read(1))]).toEqual([emissions, emissions]);
    expect(source).toHaveBeenCalledTimes(1);
  });

  it('passes emissions on as they come, and caches them as they were emitted', async () => {
    const { feed, nextLoad } = await createFeed();
    const { subject, started } = nextLoad();
    const seen = [];
    const done = feed.read(1).forEach((row) => seen.push(row));
    await started();
    subject.next({ page: 1 });

    expect(seen).toEqual([{ page: 1 }]);
    seen[0].page = 'changed';
    subject.next({ page: 2 });
    subject.complete();
    await done;
    expect(await all(feed.read(1))).toEqual([{ page: 1 }, { page: 2 }]);
  });

  it('caches under firstValueFrom when the source completes with its emission', async () => {
    const { feed, source, manager } = await createFeed();
    source.mockReturnValue(new Observable((to) => void setImmediate(() => (to.next('only'), to.complete()))));

    expect(await firstValueFrom(feed.read(1))).toBe('only');
    await eventually(async () => expect(await manager.getCache('feed').get(1)).toBe('only'));
  });

  it('stops the source and caches nothing when its subscriber leaves early', async () => {
    const { feed, source, nextLoad } = await createFeed();
    const { subject, started } = nextLoad();
    const first = all(feed.read(1).pipe(take(1)));
    await started();
    subject.next('part');

    expect(await first).toEqual(['part']);
    await eventually(() => expect(subject.observed).toBe(false));
    source.mockReturnValue(of('part', 'rest'));
    expect(await all(feed.read(1))).toEqual(['part', 'rest']);
  });

  it('leaves no one waiting when its subscriber leaves at once', async () => {
    const { feed, source } = await createFeed();
    source.mockReturnValue(of('value'));
    feed.read(1).subscribe().unsubscribe();

    expect(await all(feed.read(1))).toEqual(['value']);
  });

  it.each([
    [
      'emits',
      (error) => () =>
        concat(
          of('part'),
          throwError(() => error),
        ),
    ],
    [
      'throws',
      (error) => () => {
        throw error;
      },
    ],
  ])('passes on the very error that the method %s, and caches nothing', async (_how, failing) => {
    const { feed, source } = await createFeed();
    const error = new Error('down');
    source.mockImplementationOnce(failing(error)).mockReturnValue(of('whole'));

    await expect(all(feed.read(1))).rejects.toBe(error);
    expect(await all(feed.read(1))).toEqual(['whole']);
  });

  it('applies `condition`, and `postCondition` to each emission', async () => {
    const { feed, source } = await createFeed({ condition: '#id > 0', postCondition: '#result < 10' });
    source.mockImplementation((id) => of(1, id));
    for (const id of [0, 0, 5, 5, 50, 50]) expect(await all(feed.read(id))).toEqual([1, id]);

    expect(source.mock.calls.flat()).toEqual([0, 0, 5, 50, 50]);
  });

  it('passes on emissions that it cannot cache', async () => {
    const { feed, source, logs } = await createFeed();
    const emissions = [1, { run: () => 2 }, 3];
    source.mockReturnValue(of(...emissions));

    expect([await all(feed.read(1)), await all(feed.read(1))]).toEqual([emissions, emissions]);
    expect(logs.error).toEqual([expect.stringContaining('Feed.read')]);
  });

  it('lets all subscribers load at once after two loads that it could not share', async () => {
    const { feed, source, nextLoad, missed } = await createFeed();
    const uncacheable = { run() {} };
    const loads = [nextLoad(), nextLoad(), nextLoad(), nextLoad(), nextLoad()];
    const results = Promise.all(loads.map(() => all(feed.read(1))));
    await missed(5);

    for (const round of [loads.slice(0, 1), loads.slice(1, 2), loads.slice(2)]) {
      for (const { started } of round) await started();
      for (const { subject } of round) {
        subject.next(uncacheable);
        subject.complete();
      }
    }

    expect((await results).flat()).toEqual(loads.map(() => uncacheable));
    expect(source).toHaveBeenCalledTimes(5);
  });

  it('does not keep a load that a write overtook', async () => {
    const { feed, source, nextLoad } = await createFeed();
    const { subject, started } = nextLoad();
    const slow = all(feed.read(1));
    await started();
    subject.next('old');
    await feed.drop(1);
    subject.complete();
    source.mockReturnValue(of('new'));

    expect([await slow, await all(feed.read(1))]).toEqual([['old'], ['new']]);
  });

  it('fails and stops the source after `loadTimeout`', async () => {
    const { feed, nextLoad } = await createFeed({ loadTimeout: '5ms' });
    const { subject } = nextLoad();

    await expect(all(feed.read(1))).rejects.toMatchObject({ code: 'CACHE_LOAD_TIMEOUT' });
    await eventually(() => expect(subject.observed).toBe(false));
  });

  describe('with a second subscriber during the load', () => {
    async function createMerged() {
      const app = await createFeed();
      const { subject, started } = app.nextLoad();
      const first = app.feed.read(1).subscribe({ error: () => {} });
      await started();
      subject.next({ page: 1 });
      const second = all(app.feed.read(1));
      await app.missed(2);
      return { ...app, subject, first, second };
    }

    it('gives it every emission of the one load', async () => {
      const { subject, second, source } = await createMerged();
      subject.next({ page: 2 });
      subject.complete();

      expect(await second).toEqual([{ page: 1 }, { page: 2 }]);
      expect(source).toHaveBeenCalledTimes(1);
    });

    it('gives it the error', async () => {
      const { subject, second } = await createMerged();
      const error = new Error('down');
      subject.error(error);

      await expect(second).rejects.toBe(error);
    });

    it('still serves it when the first leaves', async () => {
      const { first, second, source } = await createMerged();
      source.mockReturnValue(of('whole', 'stream'));
      first.unsubscribe();

      expect(await second).toEqual(['whole', 'stream']);
    });
  });

  describe('with an expired entry under `staleIfError`', () => {
    async function createStale(options = {}) {
      const expire = ({ result }) => (result === 'new' ? '1h' : '1ms');
      const app = await createFeed({ expire, staleIfError: '1h', ...options });
      app.source.mockReturnValue(of('old', 'older'));
      await eventually(async () => {
        await all(app.feed.read(1));
        expect(app.source).toHaveBeenCalledTimes(2);
      });
      const storedAt = Date.now();
      await eventually(() => expect(Date.now()).toBeGreaterThan(storedAt + 3));
      return app;
    }

    it('replays it when the source fails before any emission', async () => {
      const { feed, source } = await createStale();
      source.mockReturnValue(throwError(() => new Error('down')));

      expect(await all(feed.read(1))).toEqual(['old', 'older']);
    });

    it('never adds it to emissions that were already passed on', async () => {
      const { feed, source } = await createStale();
      const [error, seen] = [new Error('down'), []];
      source.mockReturnValue(
        concat(
          of('new'),
          throwError(() => error),
        ),
      );

      await expect(feed.read(1).forEach((value) => seen.push(value))).rejects.toBe(error);
      expect(seen).toEqual(['new']);
    });

    it('passes on a client error', async () => {
      const { feed, source } = await createStale();
      const error = new HttpException('gone', 404);
      source.mockReturnValue(throwError(() => error));

      await expect(all(feed.read(1))).rejects.toBe(error);
    });

    it('replays it after `loadTimeout`, and stops the source', async () => {
      const { feed, nextLoad } = await createStale({ loadTimeout: '5ms' });
      const { subject } = nextLoad();

      expect(await all(feed.read(1))).toEqual(['old', 'older']);
      await eventually(() => expect(subject.observed).toBe(false));
    });

    it('replays it after `softTimeout`, and lets the load finish', async () => {
      const { feed, nextLoad, manager } = await createStale({ softTimeout: '5ms' });
      const { subject } = nextLoad();

      expect(await all(feed.read(1))).toEqual(['old', 'older']);
      subject.next('new');
      subject.complete();
      await eventually(async () => expect(await manager.getCache('feed').get(1)).toBe('new'));
    });
  });
});

describe('an Observable method on Redis', () => {
  class Feed {
    @Cached({ name: 'feed' })
    read(): Observable<unknown> {
      return of(new Date(1), Math.random());
    }
  }

  it('replays its emissions in another process', async () => {
    const options = redis.options();
    const [one, other] = [await createApp([Feed], options), await createApp([Feed], options)];

    expect(await all(one.get(Feed).read())).toEqual(await all(other.get(Feed).read()));
  });
});
