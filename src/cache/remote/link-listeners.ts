import type { StoreCommand } from '../api/cache-store.js';

/** What one space's owner hears from the link. */
export interface SpaceListener {
  /** Undefined `keys` stand for all. Unless it `isBroadcast`, it says that broadcasts may have been missed. */
  changed(keys: readonly string[] | undefined, isBroadcast: boolean): void;
  unlocked?(keys: readonly string[]): void;
}

export interface LinkObserver {
  breakerChanged(isOpen: boolean): void;
  /** The link stopped working in full, or with no `reason`, works again. */
  troubleChanged(reason: string | undefined): void;
  /** Writes came after the link closed, as from a provider that shuts down later. It never rejects. */
  wroteLate(removals: StoreCommand[]): Promise<void>;
}
