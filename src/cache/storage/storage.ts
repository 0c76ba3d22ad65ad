import type { Snapshot } from '../codec/value-codec.js';
import type { Key } from '../keys/key.js';
import type { CacheEvents } from '../observe/events.js';
import type { RemoteTier } from '../remote/remote-tier.js';

export type MaybePromise<T> = T | Promise<T>;

/** A value that is ready to be stored. */
export interface Item extends Snapshot {
  /** Milliseconds until it expires. */
  readonly life: number;
  readonly tags: readonly Key[] | undefined;
}

/** Taken before work reads the source. The work's result is stored only if no write has come since. */
export interface Ticket {
  readonly storage: Storage;
  /** The moment in this process. */
  readonly at: number;
  /** The moment in the remote store, for the cache and for tags. Undefined if there is none, or it is down. */
  readonly stamp: string | undefined;
  readonly tagStamp: string | undefined;
}

/**
 * What a storage has for a key, and the ticket for loading it.
 *
 * It is a class for speed, as are others that carry a value on its way. Once V8 has seen the objects of a literal
 * outlive a collection, it creates them in the old generation, where they keep large values alive long after use.
 * That halved the rate of Redis hits on 35 kB values.
 */
export class Lookup implements Ticket {
  readonly storage: Storage;
  readonly at: number;
  readonly stamp: string | undefined;
  readonly tagStamp: string | undefined;

  constructor(
    ticket: Ticket,
    /** Which tier has a fresh value, or that a stale one is at hand. */
    readonly found: CacheEvents['hit']['tier'] | undefined,
    /** The caller's own value. If nothing was found, the reason as text. */
    readonly value: unknown,
    readonly tags?: readonly Key[],
  ) {
    this.storage = ticket.storage;
    this.at = ticket.at;
    this.stamp = ticket.stamp;
    this.tagStamp = ticket.tagStamp;
  }
}

export const isFresh = ({ found }: Lookup): boolean => found !== undefined && found !== 'stale';

/** Without an item, a removal. Without a ticket, a put, which wins by arriving last. */
export interface Change {
  readonly item?: Item;
  readonly ticket?: Ticket;
}

/** All that one operation does to one cache. The clear comes first. */
export interface CacheWrite {
  clear: boolean;
  readonly changes: Map<Key, Change>;
}

/** The entries of one cache as one caller sees them: shared by all, of a transaction, or of a request. */
export interface Storage {
  /** The tier in which loads take leases, if any. */
  readonly remote: RemoteTier | undefined;
  /** The held value of a fresh entry in this process, or `MISS`. */
  peek(key: Key): unknown;
  /** Looks in every tier. */
  lookup(key: Key): MaybePromise<Lookup>;
  /** Looks only within the process. */
  lookupNow(key: Key): Lookup;
  /** A ticket for every key. */
  ticket(): MaybePromise<Ticket>;
  /** A ticket without waiting. Its stamps may be old, which errs toward storing nothing. */
  ticketNow(): Ticket;
  /** Whether no write to the key came between two tickets, so that a load under `earlier` may be shared. */
  isCurrent(key: Key, earlier: Ticket, later: Ticket): MaybePromise<boolean>;
  /** Stores a loaded value, unless a write came since the ticket. It never rejects. */
  fill(key: Key, item: Item, ticket: Ticket): MaybePromise<void>;
}

export const NO_ENTRY = 'there is no entry';

export const missReason = ({ found, value }: Lookup): string =>
  found ? 'the entry has expired' : (value as string);
