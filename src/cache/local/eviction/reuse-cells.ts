/*
 * The coordinates that the AUTO policy sorts keys by. Time is counted in ticks, one for each access to the
 * cache. A key's cell is its frequency class (the row) and the age of its last use (the column).
 */

/** Ticks wrap around, and so stay small integers. */
export const CLOCK_MASK = 2 ** 30 - 1;

/** A key's `uses` is a decayed count in fixed point. Zero means that the key was never reused. */
export const ONE_USE = 16;
export const MAX_USES = 1023;

export const CLASSES = 12;
/** Two age buckets for each doubling of age. */
export const AGES = 58;
export const CELLS = CLASSES * AGES;

/** The first cell of the row for each `uses`. */
export const ROW_OF = Uint16Array.from({ length: MAX_USES + 1 }, (_, uses) =>
  uses === 0 ? 0 : AGES * Math.min(CLASSES - 1, 1 + Math.floor(2 * Math.log2(1 + uses / ONE_USE))),
);

/** The least age in each bucket. */
export const BUCKET_START = Float64Array.from(
  { length: AGES + 1 },
  (_, bucket) => (4 + 2 * (bucket & 1)) * 2 ** (bucket >> 1) - 4,
);

export const ageOf = (usedAt: number, now: number): number => (now - usedAt) & CLOCK_MASK;

export function bucketOf(age: number): number {
  const octave = 29 - Math.clz32(age + 4);
  return 2 * octave + (((age + 4) >> (octave + 1)) & 1);
}

export const cellOf = (uses: number, usedAt: number, now: number): number =>
  ROW_OF[uses]! + bucketOf(ageOf(usedAt, now));
