import type { Key } from '../keys/key.js';
import { ANY_TAG } from '../keys/tags.js';
import { MISS } from '../local/slots.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { Frame, Mask } from './frames.js';
import type { Storage } from './storage.js';
import type { Reader } from './terms-check.js';
import type { Lookup, MaybePromise, Stamp, View } from './view.js';

interface Limits {
  readonly isHidden: boolean;
  readonly masks: readonly Mask[];
  readonly skipsCopies: boolean;
  readonly mode: Frame['contents']['mode'];
}

const BEING_WRITTEN = 'the writing method around this call names the entry';

/**
 * What is left of `view` for a read of `key` beneath `innermost` and the frames around it. `appMasks` hold for every
 * caller.
 */
export function narrow(
  view: View,
  storage: Storage,
  key: Key,
  innermost: Frame | undefined,
  appMasks: Iterable<Mask>,
  heedsWriters: boolean,
): View {
  const masks = [...appMasks].filter((mask) => mask.appliesHere?.() ?? true);
  let skipsCopies = false;
  let mode: Limits['mode'];
  for (let frame = innermost; frame; frame = frame.outer) {
    mode ??= frame.contents.mode;
    if (heedsWriters && frame.contents.masks) masks.push(...frame.contents.masks);
    for (const load of (storage.keepsCopies && frame.contents.loads) || []) {
      load.readsCopies(storage);
      skipsCopies ||= load.skipsCopies;
    }
  }
  const isHidden = masks.some((mask) => mask.hidesKey?.(storage, key));
  const mayHideBasis = storage.recordsReads
    ? masks.length > 0
    : storage.usesTags && masks.some((mask) => mask.hidesTags !== undefined);
  const isNarrower = isHidden || mayHideBasis || skipsCopies || mode !== undefined;
  return isNarrower ? new NarrowedView(view, { isHidden, masks, skipsCopies, mode }) : view;
}

/**
 * One call's view, less the entries that may be old. It waits for no lock, and joins a load only if the store can
 * vouch for it, since those may be just as old. It stores nothing under a mask, since the writing method may yet fail and undo what was read.
 */
export class NarrowedView implements View {
  readonly remote = undefined;
  private readonly skipsCopies: boolean;

  constructor(
    private readonly whole: View,
    private readonly limits: Limits,
  ) {
    this.skipsCopies = limits.skipsCopies || limits.isHidden || limits.mode !== undefined;
  }

  /** Whether a load's result takes the place of the entry. */
  get replaces(): boolean {
    return this.limits.mode === 'refresh';
  }

  /** The whole view, if this one only goes without local copies. The store's stamps then tell what may be shared. */
  get shared(): View | undefined {
    const { isHidden, masks, mode } = this.limits;
    return isHidden || masks.length > 0 || mode ? undefined : this.whole;
  }

  /** Only a lookup tells an entry's basis. */
  peek(): unknown {
    return MISS;
  }

  lookup(key: Key, reader?: Reader): MaybePromise<Lookup> {
    if (this.limits.mode === 'bypass') return this.lookupSync(key);
    // A hidden entry is looked up for the store's stamp, which tells whether other writes came lately.
    const lookup = this.whole.lookup(key, reader, this.skipsCopies);
    return 'then' in lookup ? lookup.then((found) => this.narrowed(found)) : this.narrowed(lookup);
  }

  lookupSync(key: Key): Lookup {
    return this.narrowed(this.whole.lookupSync(key, this.skipsCopies));
  }

  stamp(): Stamp {
    return this.stampSync();
  }

  stampSync(): Stamp {
    return { ...this.whole.stampSync(), view: this };
  }

  isUnchanged(key: Key, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    return this.sharedAt(later)?.isUnchanged(key, earlier, later) ?? false;
  }

  standsSince(basis: Basis, earlier: Stamp, later: Stamp): MaybePromise<boolean> {
    return this.sharedAt(later)?.standsSince(basis, earlier, later) ?? false;
  }

  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): MaybePromise<unknown> {
    return this.limits.mode === 'bypass' || this.masks(entry)
      ? undefined
      : this.whole.storeIfUnchanged(key, entry, stamp);
  }

  replace(key: Key, entry: Entry | undefined, stamp: Stamp): MaybePromise<unknown> {
    return this.whole.replace(key, this.masks(entry) ? undefined : entry, stamp);
  }

  /** Without a remote tier, a view goes by this process's log, which is what may be behind. */
  private sharedAt({ remote }: Stamp): View | undefined {
    return remote !== undefined && this.whole.remote ? this.shared : undefined;
  }

  private masks({ tags, dependencies }: Basis = {}): boolean {
    const hides = (mask: Mask): boolean => {
      if (tags && mask.hidesTags?.(tags)) return true;
      for (const [{ storage }, keys] of dependencies?.sources ?? []) {
        if (!storage && mask.hidesTags?.(keys ?? [ANY_TAG])) return true;
        if (storage && (keys ?? [undefined]).some((key) => mask.hidesKey?.(storage, key))) return true;
      }
      return false;
    };
    return this.limits.isHidden || this.limits.masks.some(hides);
  }

  private narrowed(lookup: Lookup): Lookup {
    const { mode } = this.limits;
    if (mode) return lookup.through(this, `the call is inside \`${mode}Cache\``);
    return lookup.through(this, this.masks(lookup.basis) ? BEING_WRITTEN : undefined);
  }
}
