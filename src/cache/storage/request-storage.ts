import type { CacheState } from '../cache-state.js';
import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import { openLookup } from './open-lookup.js';
import type { Item, Lookup, Storage, Ticket } from './storage.js';
import { moment } from './write-log.js';

/** The entries of one cache in one request. A write from elsewhere in the process voids them too. */
export class RequestStorage implements Storage {
  readonly remote = undefined;
  private readonly entries = new Map<Key, { item: Item; at: number; expiresAt: number }>();

  constructor(private readonly state: CacheState) {}

  peek(key: Key): unknown {
    const entry = this.entries.get(key);
    const isFresh =
      entry && Date.now() < entry.expiresAt && !this.state.changed(key, entry.item.tags, entry.at);
    return isFresh ? entry.item.held : MISS;
  }

  lookupNow(key: Key): Lookup {
    return openLookup(this.state, this.ticketNow(), 'request', this.peek(key));
  }

  lookup(key: Key): Lookup {
    return this.lookupNow(key);
  }

  ticket(): Ticket {
    return this.ticketNow();
  }

  ticketNow(): Ticket {
    return { storage: this, at: moment(), stamp: undefined, tagStamp: undefined };
  }

  isCurrent(key: Key, { at }: Ticket): boolean {
    const { log, tagLog, usesTags } = this.state;
    return !log.changed(key, at) && (!usesTags || tagLog.isQuietSince(at));
  }

  /** An entry that came while the load ran is the newer one. */
  fill(key: Key, item: Item, { at }: Ticket): void {
    if (this.peek(key) === MISS) this.put(key, item, at);
  }

  put(key: Key, item: Item | undefined, at = moment()): void {
    const { entries } = this;
    const { localLimit, localExpire } = this.state.config;
    entries.delete(key);
    if (item) entries.set(key, { item, at, expiresAt: Date.now() + Math.min(item.life, localExpire) });
    if (entries.size > localLimit) entries.delete(entries.keys().next().value as Key);
  }
}
