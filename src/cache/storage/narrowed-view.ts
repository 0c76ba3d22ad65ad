import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import type { Entry } from './entry.js';
import type { Frame, Mask } from './frames.js';
import type { Storage } from './storage.js';
import type { Reader } from './terms-check.js';
import { Lookup, type MaybePromise, type Stamp, type View } from './view.js';

const BEING_WRITTEN = 'the writing method around this call names the entry';

/**
 * What is left of `view` for a read of `key` beneath `innermost` and the frames around it. `appMasks` hold for every
 * caller. Without them, no mask applies.
 */
export function narrow(
  view: View,
  storage: Storage,
  key: Key,
  innermost: Frame | undefined,
  appMasks: Iterable<Mask> | undefined,
): View {
  const masks = [...(appMasks ?? [])];
  let skipsCopies = false;
  for (let frame = innermost; frame; frame = frame.outer) {
    if (appMasks && frame.contents.masks) masks.push(...frame.contents.masks);
    for (const load of (storage.keepsCopies && frame.contents.loads) || []) {
      load.readsCopies(storage);
      skipsCopies ||= load.skipsCopies;
    }
  }
  const isHidden = masks.some((mask) => mask.hidesKey?.(storage, key));
  const tagMasks = masks.filter((mask) => mask.hidesTags);
  const isNarrower = isHidden || skipsCopies || (tagMasks.length > 0 && storage.usesTags);
  return isNarrower ? new NarrowedView(view, isHidden, tagMasks, skipsCopies) : view;
}

/**
 * One call's view, less the entries that may be old. It joins no load and waits for no lock, since those may be
 * just as old. It stores nothing under a mask, since the writing method may yet fail and undo what was read.
 */
class NarrowedView implements View {
  readonly remote = undefined;

  constructor(
    private readonly whole: View,
    private readonly isHidden: boolean,
    private readonly tagMasks: readonly Mask[],
    private readonly skipsCopies: boolean,
  ) {}

  /** Only a lookup tells an entry's tags. */
  peek(): unknown {
    return MISS;
  }

  lookup(key: Key, reader?: Reader): MaybePromise<Lookup> {
    // A hidden entry is looked up for the store's stamp, which tells whether other writes came lately.
    const lookup = this.whole.lookup(key, reader, this.skipsCopies || this.isHidden);
    return 'then' in lookup ? lookup.then((found) => this.unlessMasked(found)) : this.unlessMasked(lookup);
  }

  lookupSync(key: Key): Lookup {
    return this.unlessMasked(this.whole.lookupSync(key, this.skipsCopies || this.isHidden));
  }

  stamp(): Stamp {
    return this.stampSync();
  }

  stampSync(): Stamp {
    return { ...this.whole.stampSync(), view: this };
  }

  isUnchanged(): boolean {
    return false;
  }

  storeIfUnchanged(key: Key, entry: Entry, stamp: Stamp): MaybePromise<void> {
    if (!this.isHidden && !this.masks(entry.tags)) return this.whole.storeIfUnchanged(key, entry, stamp);
  }

  private masks(tags: readonly Key[] | undefined): boolean {
    return tags !== undefined && this.tagMasks.some((mask) => mask.hidesTags!(tags));
  }

  private unlessMasked(lookup: Lookup): Lookup {
    const stamp = { ...lookup, view: this };
    return this.isHidden || this.masks(lookup.tags)
      ? new Lookup(stamp, undefined, BEING_WRITTEN)
      : new Lookup(stamp, lookup.found, lookup.value, lookup.tags);
  }
}
