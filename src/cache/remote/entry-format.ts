import type { Key } from '../keys/key.js';
import type { Origin } from '../values/origins.js';

/* A stored entry is the format version, an optional header in JSON, a line feed and the encoded value. */

const FORMAT = '1';
const BARE = `${FORMAT}\n`;

/** The options that an entry was stored under. */
export interface Terms {
  /** It was put directly, so no option of a reader applies. */
  readonly put?: true;
  /** Its life in milliseconds, before jitter. Undefined if it has no limit. */
  readonly life?: number;
  /** The fingerprints of the function that gave the life, and of the expression that gave the tags. */
  readonly lifeBy?: string;
  readonly tagsBy?: string;
}

export interface EntryHeader {
  /** The cache's `version`. */
  readonly version?: string;
  /** The last milliseconds of the entry's life, in which it is stale. */
  readonly stale?: number;
  /** Each tag, with the token that its marker held when the entry was stored. */
  readonly tags?: readonly (readonly [tag: Key, token: string])[];
  /** Undefined in an entry of the first release. */
  readonly terms?: Terms;
  /** Only for a value that has classes. Undefined in an entry of the first release. */
  readonly origin?: Origin;
}

const NO_HEADER: EntryHeader = Object.freeze({});

/** Most entries have one of a few headers, which are parsed once. */
const knownHeaders = new Map<string, EntryHeader>();
const MOST_KNOWN_HEADERS = 1000;

export function formatEntry(header: EntryHeader, text: string): string {
  return `${FORMAT}${JSON.stringify(header)}\n${text}`;
}

function parseHeader(text: string): EntryHeader {
  const header = JSON.parse(text) as EntryHeader;
  const isTag = (tag: unknown): boolean =>
    Array.isArray(tag) && tag.length === 2 && typeof tag[1] === 'string';
  if (header.tags !== undefined && !header.tags.every(isTag)) throw new Error('it has damaged tags');
  if (header.tags || text.length > 200) return header;
  if (knownHeaders.size >= MOST_KNOWN_HEADERS) knownHeaders.clear();
  // A copy, since a slice would keep the whole entry alive.
  knownHeaders.set(Buffer.from(text).toString(), header);
  return header;
}

/** Throws on anything that this release can't read. */
export function parseEntry(entry: string): { header: EntryHeader; text: string } {
  if (entry.startsWith(BARE)) return { header: NO_HEADER, text: entry.slice(BARE.length) };
  const end = entry.indexOf('\n');
  if (!entry.startsWith(`${FORMAT}{`) || end < 0) throw new Error('it has an unknown format');
  const header = entry.slice(FORMAT.length, end);
  return { header: knownHeaders.get(header) ?? parseHeader(header), text: entry.slice(end + 1) };
}
