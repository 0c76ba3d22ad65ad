import { createHash } from 'node:crypto';

/*
 * The tags that tie reads to changes. A table goes by a family name, which it shares with its partitions, parents and
 * children, and with its namesakes in other schemas: a query's text doesn't tell which of those it read.
 */

const PREFIX = 'pg:';

/** Every entry that read the database has this one. It is invalidated when changes may have been missed. */
export const DATABASE = `${PREFIX}database`;
/** Invalidated by every change. */
export const ANY_CHANGE = `${PREFIX}any`;
/** Marks an entry that was loaded while the changes could not be read. */
export const OUTAGE = `${PREFIX}outage`;

/** The first 16 hexadecimal digits of the SHA-256 of a value's text, as the triggers log it. */
export const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex').slice(0, 16);

const tagOf = (...parts: string[]): string => PREFIX + JSON.stringify(parts);

/** Invalidated by every change to the table. */
export const tableTag = (family: string): string => tagOf(family);

/** Invalidated by a change that doesn't list its rows. Whoever has a `valueTag` of the table needs this too. */
export const bulkTag = (family: string): string => tagOf(family, '');

/** Invalidated by a change to a row that had or has the value. */
export const valueTag = (family: string, column: string, hash: string): string => tagOf(family, column, hash);

/** The family, column and hash of a table's tag. */
export function partsOf(tag: string): string[] | undefined {
  if (!tag.startsWith(`${PREFIX}["`)) return undefined;
  try {
    return (JSON.parse(tag.slice(PREFIX.length)) as unknown[]).map(String);
  } catch {
    return undefined;
  }
}

const WORDS = new Map([
  [DATABASE, "the database's schema"],
  [ANY_CHANGE, 'any table'],
  [OUTAGE, 'an outage of the feed'],
]);

/** One of these tags in words. */
export function describeTag(tag: string): string | undefined {
  const [family, column, hash] = partsOf(tag) ?? [];
  if (family === undefined) return WORDS.get(tag);
  if (column === undefined) return `table ${family}`;
  return hash === undefined ? `bulk changes to ${family}` : `${family}.${column} = …`;
}
