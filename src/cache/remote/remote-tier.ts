import type { StoreEntry } from '../api/cache-store.js';
import type { CacheConfig } from '../config/cache-config.js';
import { messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import type { Origin } from '../values/origins.js';
import type { ValueCodec } from '../values/value-codec.js';
import {
  areSameTerms,
  type EntryHeader,
  formatEntry,
  parseEntry,
  type Terms,
  type Tracking,
  withTracking,
} from './entry-format.js';
import type { RemoteArea } from './remote-area.js';
import type { RemoteLink } from './remote-link.js';

export const NO_ENTRY = 'there is no entry';

/** A moment in the remote store, for the cache and for tags. Undefined if there is none, or it is down. */
export interface RemoteStamp {
  readonly remote: string | undefined;
  readonly remoteTags: string | undefined;
}

interface NewEntry {
  readonly text: string;
  readonly life: number;
  readonly tags: readonly Key[] | undefined;
  readonly terms?: Terms;
  readonly origin?: Origin;
  readonly tracking?: Tracking;
}

type RemoteChange = { readonly entry?: NewEntry; readonly stamp?: RemoteStamp };

/** A readable entry of this cache's version. Whether its tags are valid is yet to be asked. */
export class RemoteEntry {
  constructor(
    readonly value: unknown,
    readonly text: string,
    /** Milliseconds for which it stays fresh: at most zero if it is stale, `Infinity` if that was not asked. */
    readonly freshFor: number,
    readonly tags: EntryHeader['tags'],
    readonly terms: Terms | undefined,
    readonly tracking: Tracking | undefined,
  ) {}
}

/** How a store went. Undefined if the store failed. */
export type StoreResult = string | undefined;

/** The entries of one cache in a remote store. Nothing here rejects. */
export class RemoteTier {
  readonly link: RemoteLink;
  /** Most entries of a cache have the same header as the last one. */
  private usualHeader: { readonly terms: Terms | undefined; readonly line: string } | undefined;

  constructor(
    readonly area: RemoteArea,
    readonly space: string,
    private readonly config: CacheConfig,
    private readonly values: ValueCodec,
  ) {
    this.link = area.link;
  }

  read(key: Key, needsLife = false): Promise<StoreEntry | undefined> {
    const { cacheType, staleIfError } = this.config;
    return this.link.read({
      space: this.space,
      key: String(key),
      withLife: needsLife || cacheType === 'BOTH' || staleIfError > 0,
    });
  }

  /** The entry that a read gave, or why there is none. */
  decode(stored: StoreEntry | undefined): RemoteEntry | string {
    if (stored?.value === undefined) return stored ? NO_ENTRY : 'the remote store is unavailable';
    try {
      const { header, text } = parseEntry(stored.value);
      if (header.version !== this.config.version) return 'the entry has another version';
      const stale = header.stale ?? 0;
      const freshFor = stored.life === undefined ? (stale > 0 ? -Infinity : Infinity) : stored.life - stale;
      if (stale > 0 && !(freshFor > -this.config.staleIfError)) return 'the entry has expired';
      const value = this.values.decode(text, header.origin);
      return new RemoteEntry(
        value,
        text,
        stale > 0 ? freshFor : Math.max(1, freshFor),
        header.tags,
        header.terms,
        header.tracking,
      );
    } catch (error) {
      return `the entry is unreadable: ${messageOf(error)}`;
    }
  }

  async isUnchanged(key: Key, since: string): Promise<boolean> {
    return (await this.link.check(this.space, String(key), since)) === 'unchanged';
  }

  /** Gives the entry new stamps, if it is still the one with that id. */
  async retrack(key: Key, tracking: Tracking): Promise<void> {
    const askedAt = Date.now();
    const { value, life, stamp } = (await this.read(key, true)) ?? {};
    if (value === undefined || life === undefined || stamp === undefined) return;
    const renewed = withTracking(value, tracking);
    const left = life - (Date.now() - askedAt);
    if (renewed === undefined || left <= 0) return;
    const entry = { space: this.space, key: String(key), value: renewed, life: left };
    await this.link.execute({ op: 'set', ...entry, since: stamp, isWrite: false, announce: false });
  }

  /** Stores an entry if no write came since the stamp, or without one, if it arrives in time. */
  set(
    key: Key,
    entry: NewEntry,
    stamp: RemoteStamp | undefined,
    isWrite: boolean,
    announce: boolean,
  ): Promise<StoreResult> {
    const send = (value: string | undefined): Promise<StoreResult> =>
      value === undefined
        ? Promise.resolve(this.link.isUp ? 'refused' : undefined)
        : this.link.execute({
            op: 'set',
            space: this.space,
            key: String(key),
            value,
            life: this.lifeOf(entry),
            since: stamp?.remote,
            isWrite,
            announce,
          });
    return entry.tags ? this.format(entry, stamp).then(send) : send(this.formatWith(entry, undefined));
  }

  /** Stores the change's entry, or else removes the entry. */
  async write(key: Key, { entry, stamp }: RemoteChange): Promise<StoreResult> {
    const announce = this.config.syncLocal;
    const result = entry && (await this.set(key, entry, stamp, true, announce));
    if (result !== 'stored' && result !== 'full') await this.remove(key);
    return result;
  }

  remove(key: Key): Promise<unknown> {
    return this.link.execute({
      op: 'remove',
      space: this.space,
      key: String(key),
      announce: this.config.syncLocal,
    });
  }

  /** Resolves once the writes so far hold for every local tier, if they are to. */
  confirmed(): Promise<unknown> | undefined {
    return this.area.confirmed(this.space);
  }

  /** Removes the keys, or all if none are given. */
  removeAll(keys: readonly Key[] | undefined): Promise<unknown> {
    return keys ? Promise.all(keys.map((key) => this.remove(key))) : this.clear();
  }

  /** Clears the space. Updates in `changes` are checked just before, or the clear itself would void them. */
  async clear(changes: Iterable<[Key, RemoteChange]> = []): Promise<void> {
    const keep = [];
    for (const [key, { entry, stamp }] of changes) {
      if (!entry || !stamp?.remote) continue;
      const value = entry.tags ? await this.format(entry, stamp) : this.formatWith(entry, undefined);
      if (value !== undefined)
        keep.push({ key: String(key), value, life: this.lifeOf(entry), since: stamp.remote });
    }
    await this.link.execute({ op: 'clear', space: this.space, keep, announce: this.config.syncLocal });
  }

  /** Gives the token that holds the lock afterwards, or undefined if the store failed. */
  lock(name: string, token: string, life: number, replaces?: string): Promise<string | undefined> {
    return this.link.execute({ op: 'lock', space: this.space, key: name, token, life, replaces });
  }

  async unlock(name: string, token: string, announce: boolean): Promise<void> {
    await this.link.execute({ op: 'unlock', space: this.space, key: name, token, announce });
  }

  /** Takes or extends a lock for this process, and says whether it has it. Undefined if the store can't tell. */
  async takeTurn(name: string, life: number): Promise<boolean | undefined> {
    const holder = await this.lock(name, this.link.id, life, this.link.id);
    return holder ? holder === this.link.id : undefined;
  }

  private lifeOf(entry: NewEntry): number {
    return entry.life + this.config.staleIfError;
  }

  private async format(entry: NewEntry, stamp: RemoteStamp | undefined): Promise<string | undefined> {
    if (stamp && stamp.remoteTags === undefined) return undefined;
    const tags = await this.area.markTags(entry.tags ?? [], this.lifeOf(entry), stamp?.remoteTags);
    return tags && this.formatWith(entry, tags);
  }

  private formatWith(entry: NewEntry, tags: EntryHeader['tags']): string {
    const { version, staleIfError } = this.config;
    const { terms, origin, tracking, text } = entry;
    const stale = staleIfError || undefined;
    if (tags || origin || tracking)
      return formatEntry({ version, stale, tags, terms, origin, tracking }, text);
    if (!this.usualHeader || !areSameTerms(terms, this.usualHeader.terms))
      this.usualHeader = { terms, line: formatEntry({ version, stale, terms }, '') };
    return this.usualHeader.line + text;
  }
}
