import fc from 'fast-check';
import type { CacheConfig } from '../../src/cache/config/cache-config.js';
import { ValueCodec } from '../../src/cache/values/value-codec.js';
import { createEcho } from './echo.js';

const sizeOf = (value) => 1 + Buffer.byteLength(JSON.stringify(value));

function codecFor(readOnly: boolean, maxSize: number) {
  const codec = new ValueCodec([], maxSize);
  const configure = (more = {}) =>
    codec.configure({ cacheType: 'LOCAL', localMaxBytes: Infinity, readOnly, ...more } as CacheConfig);
  configure();
  return { codec, configure };
}

describe('plain JSON', () => {
  /** What takes the most bytes for its length. */
  const costly = fc.constantFrom('\0\0\0\0\0\0\0\0', '\ud800', '€€€', '', -0.0000012345678901234567);
  const plain = fc
    .oneof(fc.jsonValue(), costly, fc.array(costly), fc.dictionary(costly.map(String), costly))
    .map((value) => JSON.parse(JSON.stringify(value)));

  it.each([false, true])('meets maxValueSize to the byte, with readOnly %s', (readOnly) => {
    fc.assert(
      fc.property(plain, (value) => {
        const { codec } = codecFor(readOnly, sizeOf(value));
        expect(codec.open(codec.snapshot(value).held)).toEqual(value);
        expect(() => codecFor(readOnly, sizeOf(value) - 1).codec.snapshot(value)).toThrow(/maxValueSize/);
      }),
      { seed: 20_240_302, numRuns: 500 },
    );
  });

  it('has its size in `inspect`, though a readOnly local cache never prints it', async () => {
    const { cache } = await createEcho({ readOnly: true });
    const value = { name: '€', tags: [1, 2] };
    await cache.put(1, value);
    expect((await cache.inspect(1)).size).toBe(sizeOf(value));
  });

  it('can be opened after a late provider has made its cache readOnly', () => {
    const { codec, configure } = codecFor(false, 1024);
    const { held } = codec.snapshot({ tags: [1] });
    configure({ readOnly: true });
    expect(codec.open(held)).toEqual({ tags: [1] });
    const shared = { tags: [2] };
    expect(codec.open(codec.snapshot(shared).held)).toBe(shared);
  });
});
