import { type CacheUse, DEFAULT_AREA, type Report } from '../cache/index.js';

const isInDefaultArea = ({ area }: CacheUse): boolean => (area ?? DEFAULT_AREA) === DEFAULT_AREA;

/** Decides which entries of `caches` declare a cache. One without an `area` follows the methods of its name. */
export class ListedCaches {
  /** The names that were put in the default area because no method had them. */
  private readonly assumed = new Set<string>();

  constructor(private readonly warn: Report) {}

  /** The entries to declare beside `readers`. Warns of readers that came too late to be followed. */
  select(entries: readonly CacheUse[], readers: readonly CacheUse[]): CacheUse[] {
    for (const { name } of readers.filter(isInDefaultArea)) this.assumed.delete(name);
    for (const { name, area, place } of readers) {
      if (!this.assumed.delete(name)) continue;
      this.warn(
        `${place} reads cache "${name}" in area "${area}", but caches["${name}"] has declared one in the default area, where writes without an \`area\` go. Add \`area: '${area}'\` to the entry.`,
      );
    }
    return entries.filter(({ name, area }) => {
      if (area !== undefined) return true;
      const own = readers.filter((reader) => reader.name === name);
      if (own.length === 0) this.assumed.add(name);
      return own.length === 0 || own.some(isInDefaultArea);
    });
  }
}
