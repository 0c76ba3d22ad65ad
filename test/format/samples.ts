import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import { lastValueFrom, Observable, of, toArray } from 'rxjs';
import { createApp } from '../support/app';

/* The entries of the fixtures. Add to them only together with a new format version. */

class Owner {
  name = 'Ada';
  joined = new Date(86_400_000);
}

class Money {
  #cents;
  constructor(cents) {
    this.#cents = cents;
  }
  get cents() {
    return this.#cents;
  }
}

@Injectable()
class Stream {
  @Cached({ name: 'stream' })
  read(...emissions): Observable<unknown> {
    this.loads++;
    return of(...emissions);
  }
  loads = 0;
}

const cycle: any = { name: 'loop' };
cycle.self = cycle;
const sparse = [1];
sparse[2] = 3;

export const SAMPLES: [cache: string, key: unknown, value: unknown, options?: object][] = [
  ['plain', 1, { id: 1, tags: ['a'], nested: { ok: true, none: null } }],
  ['plain', 'text key', 'text'],
  ['plain', '~marked', [undefined, NaN, -0, -Infinity, 2n ** 70n, Symbol.for('s')]],
  ['plain', [1, 'two', { three: 3 }], new Owner()],
  ['plain', 'k'.repeat(300), new Map([['set', new Set([1])]])],
  [
    'plain',
    new Date(0),
    [Buffer.from('bytes'), new Uint16Array([1]), /a+/gi, new URL('https://example.com/')],
  ],
  ['plain', 'cycle', cycle],
  ['plain', 'odd', [sparse, Object.create(null), Object.defineProperty({}, 'hidden', { value: 1 })]],
  ['plain', 'codec', new Money(250)],
  ['plain', 'tagged', 'has tags', { tags: ['blue', 7] }],
  ['odd name:{é}', 1, 'escaped'],
  ['versioned', 1, 'with a version and a stale window'],
  ['serialized', 1, ['a', 'b']],
  ['scoped', 1, 'of one tenant'],
];

export async function bootSamples(redis) {
  const app = await createApp([Stream], {
    redis,
    keyPrefix: 'fixture:',
    remoteTimeout: '5s',
    keyScope: () => 'acme',
    defaults: { cacheType: 'BOTH', scoped: false, types: [Owner] },
    codecs: [
      { type: Money, name: 'Money', encode: ({ cents }) => cents, decode: (cents) => new Money(cents) },
    ],
    caches: {
      plain: {},
      'odd name:{é}': {},
      versioned: { version: 3, staleIfError: '1m' },
      serialized: { serialPolicy: { encode: (list) => list.join('|'), decode: (text) => text.split('|') } },
      scoped: { scoped: true },
    },
  });
  const stream = app.get(Stream);
  const readStream = () => lastValueFrom(stream.read('a', 'b').pipe(toArray()));
  async function store() {
    for (const [name, key, value, options] of SAMPLES)
      await app.manager.getCache(name).put(key, value, options);
    await readStream();
  }
  return { ...app, stream, readStream, store };
}

/** Every key of a server, with its text, or the members and scores of a sorted set. */
export async function dump(client) {
  // The keys that note the server's identity differ from server to server, and the first release ignores them.
  const keys = (await client.keys('*')).filter((key) => !/^[^}]*\}:[^:]*:[^:]*:i$/.test(key)).sort();
  const read = async (key) =>
    (await client.type(key)) === 'zset'
      ? (await client.zrange(key, 0, -1, 'WITHSCORES')).flat().map(String)
      : client.get(key);
  return Object.fromEntries(await Promise.all(keys.map(async (key) => [key, await read(key)])));
}

/** Puts a dump back. */
export async function restore(client, keys) {
  for (const [key, stored] of Object.entries<any>(keys)) {
    if (typeof stored === 'string') await client.set(key, stored);
    else for (let at = 0; at < stored.length; at += 2) await client.zadd(key, stored[at + 1], stored[at]);
    await client.expire(key, 3600);
  }
}

/** A dump without the `terms` and the `origin` that headers have gained since the first release. */
export function withoutTerms(keys: Record<string, any>) {
  const strip = (text: string) => text.replace(/,?"(?:terms|origin)":\{[^}]*\}/g, '').replace('1{}\n', '1\n');
  const entries = Object.entries(keys).map(([key, stored]) => [
    key,
    key.includes(':e:') ? strip(stored) : stored,
  ]);
  return Object.fromEntries(entries);
}
