import type { Key } from '../keys/key.js';
import type { Origin } from '../values/origins.js';

/* A stored entry is the format version, an optional header in JSON, a line feed and the encoded value. */

const FORMAT = '1';
/** The first release can't check dependencies, so it must see a tracked entry as a miss. */
const TRACKED_FORMAT = '2';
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
  /** Its value is null, and the call that stored it had a `cacheNullValue` of its own. */
  readonly keepsNull?: true;
}

/** For each space: a stamp from before the load read it, and the keys that it read, or null for all. */
export type StoredDependencies = readonly (readonly [
  space: string,
  stamp: string,
  keys: readonly Key[] | null,
])[];

/** What a tracked load read. */
export interface Tracking {
  /** Tells the entry from others of its key. It stays when the stamps are renewed. */
  readonly id: string;
  /** When the stamps were taken, by the clock of the process that took them. It only paces their renewal. */
  readonly at: number;
  readonly dependencies: StoredDependencies;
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
  /** In every entry of format 2, and in no other. */
  readonly tracking?: Tracking;
}

const NO_HEADER: EntryHeader = Object.freeze({});

/** Most entries have one of a few headers, which are parsed once. */
const knownHeaders = new Map<string, { readonly text: string; readonly header: EntryHeader }>();
/** Comparing with it takes less time than hashing. */
let lastKnown = { text: '{}', header: NO_HEADER };
const MOST_KNOWN_HEADERS = 1000;

export function formatEntry(header: EntryHeader, text: string): string {
  return `${header.tracking ? TRACKED_FORMAT : FORMAT}${JSON.stringify(header)}\n${text}`;
}

export const areSameTerms = (a: Terms | undefined, b: Terms | undefined): boolean =>
  a === undefined || b === undefined
    ? a === b
    : a.put === b.put &&
      a.life === b.life &&
      a.lifeBy === b.lifeBy &&
      a.tagsBy === b.tagsBy &&
      a.keepsNull === b.keepsNull;

const isKey = (key: unknown): boolean => typeof key === 'string' || typeof key === 'number';

function isTracking(tracking: Tracking | undefined): boolean {
  const isDependency = ([space, stamp, keys]: StoredDependencies[number]): boolean =>
    typeof space === 'string' &&
    typeof stamp === 'string' &&
    stamp !== '' &&
    (keys === null || keys.every(isKey));
  return (
    typeof tracking?.id === 'string' &&
    typeof tracking.at === 'number' &&
    tracking.dependencies.every(isDependency)
  );
}

function parseHeader(text: string): EntryHeader {
  const header = JSON.parse(text) as EntryHeader;
  const isTag = (tag: unknown): boolean =>
    Array.isArray(tag) && tag.length === 2 && isKey(tag[0]) && typeof tag[1] === 'string';
  if (header.tags !== undefined && !header.tags.every(isTag)) throw new Error('it has damaged tags');
  if (header.tracking !== undefined && !isTracking(header.tracking))
    throw new Error('it has damaged dependencies');
  return header;
}

function headerOf(text: string): EntryHeader {
  const known = knownHeaders.get(text);
  if (known) return (lastKnown = known).header;
  const header = parseHeader(text);
  if (header.tags || header.tracking || text.length > 200) return header;
  if (knownHeaders.size >= MOST_KNOWN_HEADERS) knownHeaders.clear();
  // A copy, since a slice would keep the whole entry alive.
  const copy = Buffer.from(text).toString();
  knownHeaders.set(copy, { text: copy, header });
  return header;
}

/** Throws on anything that this release can't read. */
export function parseEntry(entry: string): { header: EntryHeader; text: string } {
  if (entry.startsWith(BARE)) return { header: NO_HEADER, text: entry.slice(BARE.length) };
  const end = entry.indexOf('\n');
  const format = entry[0];
  if ((format !== FORMAT && format !== TRACKED_FORMAT) || entry[1] !== '{' || end < 0)
    throw new Error('it has an unknown format');
  const headerText = entry.slice(1, end);
  const header = headerText === lastKnown.text ? lastKnown.header : headerOf(headerText);
  if ((format === TRACKED_FORMAT) !== Boolean(header.tracking)) throw new Error('it has a damaged header');
  return { header, text: entry.slice(end + 1) };
}

/** The entry with other stamps, or undefined if it is another entry or can't be read. */
export function withTracking(entry: string, tracking: Tracking): string | undefined {
  try {
    const { header, text } = parseEntry(entry);
    return header.tracking?.id === tracking.id ? formatEntry({ ...header, tracking }, text) : undefined;
  } catch {
    return undefined;
  }
}
