/** A version for each row, by its index. */
export type Versions = readonly number[];

export const NONE: Versions = [];
export const latest = (a: Versions, b: Versions): Versions =>
  a.length < b.length ? latest(b, a) : a.map((version, row) => Math.max(version, b[row] ?? 0));
