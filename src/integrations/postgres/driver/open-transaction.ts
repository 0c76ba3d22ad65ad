import { ANY_TAG, type Callers, type Dependants, type Key, type Mask } from '../../../cache/index.js';
import { ANY_CHANGE, DATABASE, partsOf } from '../tags.js';

/**
 * A transaction that one connection has open. Its own code must see its changes, so entries that read the changed
 * tables are masked until it ends. A cache transaction shows which code that is. Without one, it may be any.
 */
export class OpenTransaction implements Mask {
  private families: Set<string> | 'any' = new Set();
  /** The cache transactions in which it wrote. Undefined once it has written outside any. */
  private owners: Set<object> | undefined = new Set();

  constructor(
    /** The tracked loads beneath which it began. It ends beneath them too, so they may use what it reads. */
    readonly home: Dependants | undefined,
    private readonly callers: Callers,
  ) {}

  get hasWritten(): boolean {
    return this.families === 'any' || this.families.size > 0;
  }

  noteWrite(families: readonly string[] | 'any', owner: object | undefined): void {
    if (families === 'any') this.families = families;
    else for (const family of families) if (this.families !== 'any') this.families.add(family);
    if (owner) this.owners?.add(owner);
    else this.owners = undefined;
  }

  appliesHere(): boolean {
    const { transaction } = this.callers;
    return !this.owners || (transaction !== undefined && this.owners.has(transaction));
  }

  hidesTags(tags: readonly Key[]): boolean {
    const { families } = this;
    if (!tags.includes(DATABASE)) return tags.includes(ANY_TAG);
    // A long tag is known only by its hash.
    const mayBeChanged = (tag: string): boolean =>
      tag === ANY_CHANGE || tag.startsWith('~#') || (families as Set<string>).has(partsOf(tag)?.[0] ?? '');
    return families === 'any' || tags.some((tag) => mayBeChanged(String(tag)));
  }
}
