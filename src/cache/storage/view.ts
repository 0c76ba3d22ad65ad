import type { CacheEvents } from '../api/events.js';
import type { Key } from '../keys/key.js';
import type { SpaceStamps } from '../remote/dependency-checks.js';
import type { RemoteStamp, RemoteTier } from '../remote/remote-tier.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { Reader } from './terms-check.js';
import { moment } from './write-log.js';

export type MaybePromise<T> = T | Promise<T>;

/** Names the moment before work reads the source. The work's result is stored only if no write has come since. */
export interface Stamp extends RemoteStamp {
  readonly view: View;
  /** The moment in this process. */
  readonly local: number;
  /** For a tracked load: the moment in the spaces that it is likely to depend on. */
  readonly spaces?: SpaceStamps | undefined;
}

export function stampNow(view: View, remote?: string, remoteTags?: string): Stamp {
  return { view, local: moment(), remote, remoteTags };
}

/**
 * What a view has for a key, and the stamp for loading it.
 *
 * It is a class for speed, as are others that carry a value on its way. Once V8 has seen the objects of a literal
 * outlive a collection, it creates them in the old generation, where they keep large values alive long after use.
 * That halved the rate of Redis hits on 35 kB values.
 */
export class Lookup implements Stamp {
  readonly view: View;
  readonly local: number;
  readonly remote: string | undefined;
  readonly remoteTags: string | undefined;
  readonly spaces: SpaceStamps | undefined;

  constructor(
    stamp: Stamp,
    /** Which tier has a fresh value, or that a stale one is at hand. */
    readonly found: CacheEvents['hit']['tier'] | undefined,
    /** The caller's own value. If nothing was found, the reason as text. */
    readonly value: unknown,
    readonly basis?: Basis,
    /** When the entry expires. For a remote one, it is known only if the reader `needsLife`. */
    readonly expiresAt = Infinity,
    /** What was found, as the tier has it: the held value, or the text of a remote entry. */
    readonly stored?: unknown,
  ) {
    this.view = stamp.view;
    this.local = stamp.local;
    this.remote = stamp.remote;
    this.remoteTags = stamp.remoteTags;
    this.spaces = stamp.spaces;
  }

  /** The same, as another view's. Given a reason, it is a miss there. */
  through(view: View, missReason?: string, local = this.local): Lookup {
    const stamp = { view, local, remote: this.remote, remoteTags: this.remoteTags, spaces: this.spaces };
    if (missReason !== undefined) return new Lookup(stamp, undefined, missReason);
    return new Lookup(stamp, this.found, this.value, this.basis, this.expiresAt, this.stored);
  }

  get isFresh(): boolean {
    return this.found !== undefined && this.found !== 'stale';
  }

  get missReason(): string {
    return this.found ? 'the entry has expired' : (this.value as string);
  }
}

/** Without an entry, a removal. Without a stamp, a put, which wins by arriving last. */
export interface Change {
  readonly entry?: Entry;
  readonly stamp?: Stamp;
}

/** All that one operation does to one cache. The clear comes first. */
export interface CacheWrite {
  clear: boolean;
  readonly changes: Map<Key, Change>;
}

/** The entries of one cache as one caller sees them: the storage itself, or a transaction's or a request's view. */
export interface View {
  /** The tier in which loads take locks, if any. */
  readonly remote: RemoteTier | undefined;
  /** The view beneath this one, if this one's callers take part in its loads and refreshes. */
  readonly shared?: View | undefined;
  /** The held value of a fresh entry in this process, or `MISS`. */
  peek(key: Key): unknown;
  /** Looks in every tier. With `skipsCopies`, it passes over what only a broadcast would drop. */
  lookup(key: Key, reader?: Reader, skipsCopies?: boolean): MaybePromise<Lookup>;
  /** Looks only within the process. */
  lookupSync(key: Key, skipsCopies?: boolean): Lookup;
  /** A stamp for every key. */
  stamp(): MaybePromise<Stamp>;
  /** A stamp without waiting. Its remote part may be old, which errs toward storing nothing. */
  stampSync(): Stamp;
  /** Whether no write to the key came between two stamps, so that a load from `earlier` may be shared. */
  isUnchanged(key: Key, earlier: Stamp, later: Stamp): MaybePromise<boolean>;
  /** The same for tags and dependencies. */
  standsSince(basis: Basis, earlier: Stamp, later: Stamp): MaybePromise<boolean>;
  /** Stores a loaded value, unless a write came since the stamp. It never rejects. */
  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): MaybePromise<unknown>;
  /** Told of an entry that the caller got from another's load, which it joined at the stamp. */
  noteJoined?(key: Key, entry: Entry, stamp: Stamp): void;
  /** Stores a value that `refreshCache` loaded, or else removes the entry. It never rejects. */
  replace(key: Key, entry: Entry | undefined, stamp: Stamp): MaybePromise<unknown>;
}

/** The view whose loads and refreshes a caller with this one takes part in. */
export const sharedViewOf = (view: View): View => (view.shared ? sharedViewOf(view.shared) : view);
