import type { Key } from '../keys/key.js';
import type { RemoteTier } from '../remote/remote-tier.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { RequestView } from './request-view.js';
import type { Storage } from './storage.js';
import type { Reader } from './terms-check.js';
import type { Lookup, MaybePromise, Stamp, View } from './view.js';

/**
 * A shared cache with `requestCopy`, as one request reads it. The request keeps each entry that it finds or loads,
 * until the entry would expire or this process knows of a write to it. Writes go straight to the shared cache.
 */
export class RequestCopyView implements View {
  readonly remote: RemoteTier | undefined;

  constructor(
    readonly shared: Storage,
    private readonly copies: RequestView,
  ) {
    this.remote = shared.remote;
  }

  /** A shared entry is left to a lookup, which tells its basis and its life. */
  peek(key: Key): unknown {
    return this.copies.peek(key);
  }

  lookup(key: Key, reader?: Reader, skipsCopies?: boolean): MaybePromise<Lookup> {
    const own = this.copies.lookupSync(key, skipsCopies);
    if (own.found) return own.through(this);
    const found = this.shared.lookup(key, { ...reader, needsLife: true }, skipsCopies);
    return 'then' in found ? found.then((lookup) => this.copied(key, lookup)) : this.copied(key, found);
  }

  lookupSync(key: Key, skipsCopies?: boolean): Lookup {
    const own = this.copies.lookupSync(key, skipsCopies);
    return own.found ? own.through(this) : this.copied(key, this.shared.lookupSync(key, skipsCopies));
  }

  stamp(): Stamp {
    return this.stampSync();
  }

  stampSync(): Stamp {
    return { ...this.shared.stampSync(), view: this };
  }

  isUnchanged(key: Key, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    return this.shared.isUnchanged(key, earlier, later);
  }

  standsSince(basis: Basis, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    return this.shared.standsSince(basis, earlier, later);
  }

  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): MaybePromise<boolean> {
    const loadedAt = Date.now();
    const copyIf = (isStored: boolean): boolean => {
      if (isStored) this.putCopy(key, entry, stamp.local, loadedAt);
      return isStored;
    };
    const storing = this.shared.storeIfUnchanged(key, entry, stamp);
    return typeof storing === 'boolean' ? copyIf(storing) : storing.then(copyIf);
  }

  noteJoined(key: Key, entry: Entry, stamp: Stamp): void {
    this.putCopy(key, entry, stamp.local);
  }

  /** It counts as a write, which ends the copy. */
  replace(key: Key, entry: Entry | undefined, stamp: Stamp): MaybePromise<unknown> {
    return this.shared.replace(key, entry, stamp);
  }

  private putCopy(key: Key, entry: Entry, since: number, madeAt?: number): void {
    const { copyRules, outageExpire } = this.shared;
    const isCapped = entry.life > outageExpire && copyRules.isInDoubt(entry);
    this.copies.put(key, isCapped ? { ...entry, life: outageExpire } : entry, since, madeAt);
  }

  private copied(key: Key, lookup: Lookup): Lookup {
    const { found, stored, basis, value } = lookup;
    try {
      if (lookup.isFresh) {
        const held = found === 'remote' ? this.shared.values.hold(stored as string, value, true) : stored;
        const life = lookup.expiresAt - Date.now();
        const entry = { held, text: '', life, tags: basis?.tags, dependencies: basis?.dependencies };
        this.putCopy(key, entry, lookup.local);
      }
    } catch {
      // The request looks up again what can't be copied.
    }
    return lookup.through(this);
  }
}
