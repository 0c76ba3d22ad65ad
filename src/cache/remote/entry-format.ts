import type { Key } from '../keys/key.js';

/* A stored entry is the format version, an optional header in JSON, a line feed and the encoded value. */

const FORMAT = '1';
const BARE = `${FORMAT}\n`;

export interface EntryHeader {
  /** The cache's `version`. */
  readonly version?: string;
  /** The last milliseconds of the entry's life, in which it is stale. */
  readonly stale?: number;
  /** Each tag, with the token that its marker held when the entry was stored. */
  readonly tags?: readonly (readonly [tag: Key, token: string])[];
}

const NO_HEADER: EntryHeader = Object.freeze({});

export function formatEntry(header: EntryHeader, text: string): string {
  const isBare = header.version === undefined && header.stale === undefined && header.tags === undefined;
  return isBare ? BARE + text : `${FORMAT}${JSON.stringify(header)}\n${text}`;
}

/** Throws on anything that this release can't read. */
export function parseEntry(entry: string): { header: EntryHeader; text: string } {
  if (entry.startsWith(BARE)) return { header: NO_HEADER, text: entry.slice(BARE.length) };
  const end = entry.indexOf('\n');
  if (!entry.startsWith(`${FORMAT}{`) || end < 0) throw new Error('it has an unknown format');
  const header = JSON.parse(entry.slice(FORMAT.length, end)) as EntryHeader;
  const isTag = (tag: unknown): boolean =>
    Array.isArray(tag) && tag.length === 2 && typeof tag[1] === 'string';
  if (header.tags !== undefined && !header.tags.every(isTag)) throw new Error('it has damaged tags');
  return { header, text: entry.slice(end + 1) };
}
