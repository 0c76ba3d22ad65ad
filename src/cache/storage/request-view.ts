import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { Storage } from './storage.js';
import type { Reader } from './terms-check.js';
import { type Lookup, type Stamp, stampNow, type View } from './view.js';
import { moment } from './write-log.js';

/** The entries of one cache in one request. A write from elsewhere in the process voids them too. */
export class RequestView implements View {
  readonly remote = undefined;
  private readonly entries = new Map<Key, { entry: Entry; since: number; expiresAt: number }>();

  constructor(private readonly storage: Storage) {}

  peek(key: Key): unknown {
    if (this.storage.copyRules.voidIfUnleased()) return MISS;
    const own = this.entries.get(key);
    const isFresh = own && Date.now() < own.expiresAt && !this.storage.changed(key, own.entry, own.since);
    return isFresh ? own.entry.held : MISS;
  }

  lookup(key: Key, _reader?: Reader, skipsCopies?: boolean): Lookup {
    return this.lookupSync(key, skipsCopies);
  }

  lookupSync(key: Key, skipsCopies?: boolean): Lookup {
    const held = skipsCopies ? MISS : this.peek(key);
    const own = this.entries.get(key);
    return this.storage.lookupOf(stampNow(this), 'request', held, own?.entry, own?.expiresAt);
  }

  stamp(): Stamp {
    return stampNow(this);
  }

  stampSync(): Stamp {
    return stampNow(this);
  }

  isUnchanged(key: Key, { local }: Stamp): boolean {
    return !this.storage.log.changed(key, local);
  }

  standsSince(basis: Basis, earlier: Stamp, later: Stamp): boolean {
    return earlier.local === later.local || !this.storage.basisChanged(basis, earlier.local);
  }

  replace(key: Key, entry: Entry | undefined, { local }: Stamp): void {
    if (entry) this.put(key, entry, local);
    else this.entries.delete(key);
  }

  /** An entry that came while the load ran is the newer one. */
  storeIfUnchanged(key: Key, entry: Entry, { local }: Stamp): void {
    if (this.peek(key) === MISS) this.put(key, entry, local);
  }

  put(key: Key, entry: Entry, since = moment(), madeAt = Date.now()): void {
    const { entries } = this;
    const { localLimit, localExpire } = this.storage.config;
    entries.delete(key);
    entries.set(key, { entry, since, expiresAt: madeAt + Math.min(entry.life, localExpire) });
    if (entries.size > localLimit) entries.delete(entries.keys().next().value as Key);
  }
}

/** One request's views of the `REQUEST` caches, and its copies of others' entries. Those of a transaction inside it are kept apart. */
export class RequestViews {
  isOpen = true;
  /** Both are made on first use, since many requests need neither. */
  private views: Map<object | undefined, Map<Storage, RequestView>> | undefined;
  private inner: Set<RequestViews> | undefined;

  constructor(private readonly outer?: RequestViews) {
    if (outer) (outer.inner ??= new Set()).add(this);
  }

  viewOf(storage: Storage, transaction: object | undefined): RequestView {
    this.views ??= new Map();
    let views = this.views.get(transaction);
    if (!views) this.views.set(transaction, (views = new Map<Storage, RequestView>()));
    let view = views.get(storage);
    if (!view) views.set(storage, (view = new RequestView(storage)));
    return view;
  }

  /** Empties the requests around and inside this one too. Loads under way fill views that no one reads. */
  empty(): void {
    if (this.outer?.isOpen) this.outer.empty();
    else this.emptyInward();
  }

  close(): void {
    this.isOpen = false;
    this.views = undefined;
    this.outer?.inner?.delete(this);
  }

  private emptyInward(): void {
    this.views = undefined;
    for (const request of this.inner ?? []) request.emptyInward();
  }
}
