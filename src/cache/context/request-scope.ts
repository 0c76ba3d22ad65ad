import type { CacheState } from '../cache-state.js';
import { RequestStorage } from '../storage/request-storage.js';

/** The `REQUEST` entries of one request. Those of a transaction inside it are kept apart. */
export class RequestScope {
  isOpen = true;
  private readonly storages = new Map<object | undefined, Map<CacheState, RequestStorage>>();
  private readonly inner = new Set<RequestScope>();

  constructor(private readonly outer: RequestScope | undefined) {
    outer?.inner.add(this);
  }

  storageOf(state: CacheState, transaction: object | undefined): RequestStorage {
    let storages = this.storages.get(transaction);
    if (!storages) this.storages.set(transaction, (storages = new Map<CacheState, RequestStorage>()));
    let storage = storages.get(state);
    if (!storage) storages.set(state, (storage = new RequestStorage(state)));
    return storage;
  }

  /** Empties the scopes around and inside this one too. Loads under way fill storages that no one reads. */
  empty(): void {
    if (this.outer?.isOpen) this.outer.empty();
    else this.emptyInward();
  }

  close(): void {
    this.isOpen = false;
    this.storages.clear();
    this.outer?.inner.delete(this);
  }

  private emptyInward(): void {
    this.storages.clear();
    for (const scope of this.inner) scope.emptyInward();
  }
}
