import fc from 'fast-check';
import { deliverBroadcast } from '../../src/cache/remote/redis/broadcasts.js';
import { createApp } from '../support/app.js';
import { MemoryStore } from '../support/memory-store.js';

const SETTINGS = { seed: Number(process.env.DAMAGE_SEED ?? 15), numRuns: 1500 };

class Point {
  x = 1;
}

const shared = { id: 1 };
const VALUES = [
  { id: 1, tags: ['a', 'b'], nested: { none: null } },
  { at: new Date(0), big: 1n, missing: undefined, point: new Point() },
  [
    new Map([[1, new Set([shared])]]),
    shared,
    Buffer.from('bytes'),
    new Float64Array(2),
    /a/g,
    new URL('a:b'),
  ],
  new RangeError('failed', { cause: shared }),
];

const FRAGMENTS = [
  '["r",0]',
  '["r",1]',
  '{"length":2e9}',
  '{"toString":0}',
  '1e999',
  '-1',
  'null',
  '[]',
  '{}',
  '"__proto__"',
  '["h"]',
  '\n',
  '"',
  't',
  'g',
  '2',
];

/** Cuts, repeats and overwrites parts of a text, and puts other JSON in place of its strings and numbers. */
const edits = fc.array(
  fc.record({
    kind: fc.constantFrom('cut', 'repeat', 'insert', 'token', 'token', 'token'),
    at: fc.nat(),
    length: fc.nat(12),
    text: fc.oneof(fc.constantFrom(...FRAGMENTS), fc.json({ maxDepth: 2 })),
  }),
  { minLength: 1, maxLength: 3 },
);

function damage(original: string, changes) {
  return changes.reduce((text: string, { kind, at, length, text: other }) => {
    const tokens = [...text.matchAll(/"[^"]*"|\d+/g)];
    const token = kind === 'token' && tokens[at % tokens.length];
    const start = token ? token.index : at % (text.length + 1);
    const end = start + (token ? token[0].length : kind === 'cut' ? length : 0);
    const middle = kind === 'cut' ? '' : kind === 'repeat' ? text.slice(start, start + length) : other;
    return text.slice(0, start) + middle + text.slice(end);
  }, original);
}

/** The number of values that a caller would meet in walking it, with each object counted once. */
function sizeOf(value, seen = new Set()) {
  if (typeof value !== 'object' || value === null || seen.has(value)) return 1;
  if (ArrayBuffer.isView(value) || value instanceof ArrayBuffer) return value.byteLength;
  seen.add(value);
  const parts = value instanceof Map || value instanceof Set ? [...value] : Object.values(value);
  return parts.reduce<number>((sum, part) => sum + sizeOf(part, seen), 1);
}

it.each([
  ['REMOTE', false],
  ['BOTH', false],
  ['BOTH', true],
] as const)(
  'a damaged entry of a %s cache (track: %s) is a miss or a value no larger than its text',
  async (cacheType, track) => {
    const store = new MemoryStore();
    const { manager } = await createApp([], { store, caches: { row: { cacheType, track }, part: {} } });
    const [cache, part] = [manager.getCache('row'), manager.getCache('part')];
    const { entries } = store.server.space('cache:default:row');
    const originals = [];
    for (const [index, value] of VALUES.entries()) {
      await cache.computeIfAbsent(`whole ${index}`, () => part.get(1).then(() => value), {
        tags: index % 2 ? 'tag' : undefined,
      });
      originals.push(entries.get(`whole ${index}`));
    }
    expect(originals).not.toContain(undefined);
    const outcomes = { miss: 0, value: 0 };
    let key = 0;

    const property = fc.asyncProperty(fc.constantFrom(...originals), edits, async (original, changes) => {
      const text = damage(original, changes);
      entries.set(String(++key), text, 60_000);
      for (const value of [await cache.get(key), await cache.get(key)]) {
        outcomes[value === undefined ? 'miss' : 'value']++;
        expect(sizeOf(value)).toBeLessThanOrEqual(text.length);
      }
    });
    await fc.assert(property, SETTINGS);

    expect(Math.min(outcomes.miss, outcomes.value)).toBeGreaterThan(50);
    expect(manager.health()[0].status).toBe('up');
  },
);

it('a damaged broadcast is ignored, or names a space and keys as text', () => {
  const original = JSON.stringify({
    from: 'twelve-chars',
    space: 'default:row',
    changed: ['1', 'a'],
    unlocked: ['load:1'],
  });
  let heard = 0;
  const hear = (space, keys = []) => {
    heard++;
    expect([space, ...keys].filter((text) => typeof text !== 'string')).toEqual([]);
  };
  const listener: any = { changed: hear, unlocked: hear };
  fc.assert(
    fc.property(edits, (changes) => deliverBroadcast(damage(original, changes), 'self', listener, () => {})),
    SETTINGS,
  );
  expect(heard).toBeGreaterThan(50);
});
