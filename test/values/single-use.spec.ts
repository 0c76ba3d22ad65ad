import { Socket } from 'node:net';
import { PassThrough, Readable, Writable } from 'node:stream';
import { StreamableFile } from '@nestjs/common';
import { Cached, CachedBatch, CacheUpdate } from 'nestjs-method-cache';
import { from, lastValueFrom, type Observable, toArray } from 'rxjs';
import { createApp } from '../support/app.js';
import { createEcho } from './echo.js';
import { useRedis } from './use-redis.js';

const redis = useRedis();
const stream = () => Readable.from(['a', 'b']);

class Box {
  constructor(readonly content: unknown) {}
}

class Countdown {
  left = 2;
  next() {
    return { done: this.left === 0, value: this.left-- };
  }
  [Symbol.iterator]() {
    return this;
  }
}

const SINGLE_USE: Record<string, () => unknown> = {
  'a Readable': stream,
  'a PassThrough': () => new PassThrough(),
  'a Writable': () => new Writable(),
  'a socket': () => new Socket(),
  'a web stream': () => new ReadableStream(),
  "a web stream's reader": () => new ReadableStream().getReader(),
  'a WritableStream': () => new WritableStream(),
  'a TransformStream': () => new TransformStream(),
  'a CompressionStream': () => new CompressionStream('gzip'),
  'a generator': function* () {},
  'an async generator': async function* () {},
  "an array's iterator": () => [1].values(),
  "a Map's iterator": () => new Map().entries(),
  'the matches of a RegExp': () => 'a'.matchAll(/a/g),
  'an iterator that is only `next`': () => ({ next: () => ({ done: true }) }),
  'an async iterable': () => ({ [Symbol.asyncIterator]: () => ({}) }),
  'a Response': () => new Response('text'),
  'a Request': () => new Request('http://localhost/', { method: 'POST', body: 'text' }),
  'a StreamableFile': () => new StreamableFile(Buffer.from('text')),
  'a stream in an object': () => ({ file: { body: stream() } }),
  'a stream in an array': () => [1, stream()],
  'a stream at the end of a long array': () => [...Array.from({ length: 5000 }, () => ({})), [stream()]],
  'a stream in a Map': () => new Map([['a', stream()]]),
  "a stream as a Map's key": () => new Map([[stream(), 1]]),
  'a stream in a Set': () => new Set([stream()]),
  'a stream in an instance': () => new Box(new Box(stream())),
  'a stream under a symbol': () => ({ [Symbol('body')]: stream() }),
  'a stream after a function': () => ({ close() {}, body: stream() }),
  'a stream behind a proxy': () => new Proxy(stream(), {}),
};

const SETTINGS = [
  ...['LOCAL', 'REQUEST', 'REMOTE', 'BOTH'].flatMap((cacheType) =>
    [true, false].map((readOnly) => ({ cacheType, readOnly })),
  ),
  { cacheType: 'BOTH', serialPolicy: { encode: JSON.stringify, decode: JSON.parse } },
];

describe.each(SETTINGS)('with %j', (settings: any) => {
  it('neither stores nor shares what can be consumed only once', async () => {
    const { echo, manager, cache } = await createEcho(settings, redis.options());
    await manager.requestScope(async () => {
      for (const [name, make] of Object.entries(SINGLE_USE)) {
        const made = [make(), make(), make()];
        const given = await Promise.all(made.map((value) => echo(name, value)));
        expect([name, given.map((value, index) => value === made[index])]).toEqual([
          name,
          [true, true, true],
        ]);
        expect([name, await echo(name)]).toEqual([name, 'a miss']);
        await cache.put(name, make());
        expect([name, await cache.get(name)]).toEqual([name, undefined]);
      }
    });
  });

  it('gives each caller of an Observable, a batch and an update a whole stream', async () => {
    class Files {
      @Cached({ name: 'parts', ...settings })
      parts(): Observable<any> {
        return from(Promise.resolve([{ body: stream() }]));
      }
      @CachedBatch({ name: 'file', ...settings })
      async findAll(ids: number[]) {
        return new Map(ids.map((id) => [id, stream()]));
      }
      @CacheUpdate({ name: 'file', key: '#p0', value: '#result' })
      async save(_id: number) {
        return stream();
      }
    }
    const { get, manager } = await createApp([Files], redis.options());
    const files = get(Files);
    const reads = [
      async () => (await lastValueFrom(files.parts().pipe(toArray())))[0][0].body,
      async () => (await files.findAll([1, 2])).get(1),
    ];
    await manager.requestScope(async () => {
      expect(await (await files.save(1)).toArray()).toEqual(['a', 'b']);
      for (const read of reads) {
        const bodies = [...(await Promise.all([read(), read(), read(), read()])), await read()];
        for (const body of bodies) expect(await body.toArray()).toEqual(['a', 'b']);
      }
    });
  });
});

it.each([true, false])(
  'gives each caller of a synchronous method its own iterator, with readOnly %s',
  async (readOnly) => {
    class Numbers {
      @Cached({ readOnly })
      all() {
        return [1, 2].values();
      }
    }
    const numbers = (await createApp([Numbers])).get(Numbers);
    for (let call = 0; call < 3; call++) expect([...numbers.all()]).toEqual([1, 2]);
  },
);

it.each(['LOCAL', 'BOTH'])(
  'copies an iterator of plain fields, and never shares one, in %s',
  async (cacheType) => {
    const shared = await createEcho({ cacheType, readOnly: true }, redis.options());
    expect(await shared.roundTrip(new Countdown())).toBe('a miss');
    const copied = await createEcho({ cacheType }, redis.options());
    expect([...(await copied.echo(1, new Countdown()))]).toEqual([2, 1]);
    expect([...(await copied.echo(1))]).toEqual([2, 1]);
  },
);

it('names the part and the fix', async () => {
  const { echo, logs } = await createEcho({ readOnly: true });
  await echo(1, { files: [{ body: stream() }] });
  expect(logs.error).toEqual([
    expect.stringMatching(/value\.files\[0\]\.body is a stream, .* only once\. Cache its contents/),
  ]);
});

it('keeps caching what a readOnly cache merely cannot encode, and runs none of its code', async () => {
  const touched = jest.fn();
  class Secret {
    #value = 1;
    get next() {
      return touched(this.#value);
    }
  }
  const cycle: any = { run() {} };
  cycle.self = cycle;
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  const values = [
    new Secret(),
    cycle,
    { revoked: revoked.proxy },
    { items: [1], next: touched },
    { [Symbol.iterator]: touched },
    Object.defineProperty({}, 'pipe', { get: touched }),
    new Blob(['text']),
    new Box({ connection: new Socket(), log: new Writable() }),
    { run() {}, sparse: new Array(2 ** 31) },
  ];
  const { roundTrip } = await createEcho({ readOnly: true });
  for (const [key, value] of values.entries())
    expect([key, (await roundTrip(value, key)) === value]).toEqual([key, true]);
  expect(touched).not.toHaveBeenCalled();
});
