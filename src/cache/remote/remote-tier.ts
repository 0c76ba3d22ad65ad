import type { CacheState } from '../cache-state.js';
import { messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import { type Change, type Item, NO_ENTRY, type Ticket } from '../storage/storage.js';
import type { StoreEntry } from './cache-store.js';
import { type EntryHeader, formatEntry, parseEntry } from './entry-format.js';
import type { RemoteArea } from './remote-area.js';
import type { RemoteLink } from './remote-link.js';

/** A readable entry of this cache's version. Whether its tags stand is yet to be asked. */
export class RemoteEntry {
  constructor(
    readonly value: unknown,
    readonly text: string,
    /** Milliseconds for which it stays fresh: at most zero if it is stale, `Infinity` if that was not asked. */
    readonly freshFor: number,
    readonly tags: EntryHeader['tags'],
  ) {}
}

/** How a store went. Undefined if the store failed. */
export type StoreResult = string | undefined;

/** The entries of one cache in a remote store. Nothing here rejects. */
export class RemoteTier {
  readonly link: RemoteLink;

  constructor(
    private readonly state: CacheState,
    readonly area: RemoteArea,
    readonly space: string,
  ) {
    this.link = area.link;
  }

  read(key: Key): Promise<StoreEntry | undefined> {
    const { cacheType, staleIfError } = this.state.config;
    return this.link.read({
      space: this.space,
      key: String(key),
      withLife: cacheType === 'BOTH' || staleIfError > 0,
    });
  }

  /** The entry that a read gave, or why there is none. */
  decode(stored: StoreEntry | undefined): RemoteEntry | string {
    if (stored?.value === undefined) return stored ? NO_ENTRY : 'the remote store is unavailable';
    try {
      const { header, text } = parseEntry(stored.value);
      if (header.version !== this.state.config.version) return 'the entry has another version';
      const stale = header.stale ?? 0;
      const freshFor = stored.life === undefined ? (stale > 0 ? -Infinity : Infinity) : stored.life - stale;
      if (stale > 0 && !(freshFor > -this.state.config.staleIfError)) return 'the entry has expired';
      const value = this.state.values.decode(text);
      return new RemoteEntry(value, text, stale > 0 ? freshFor : Math.max(1, freshFor), header.tags);
    } catch (error) {
      return `the entry is unreadable: ${messageOf(error)}`;
    }
  }

  async isUnchanged(key: Key, since: string): Promise<boolean> {
    return (
      (await this.link.execute({ op: 'check', space: this.space, key: String(key), since })) === 'unchanged'
    );
  }

  /** Stores an item if no write came since the ticket, or without one, if it arrives in time. */
  set(
    key: Key,
    item: Item,
    ticket: Ticket | undefined,
    isWrite: boolean,
    announce: boolean,
  ): Promise<StoreResult> {
    const send = (value: string | undefined): Promise<StoreResult> =>
      value === undefined
        ? Promise.resolve(this.link.isUp ? 'refused' : undefined)
        : this.link.execute({
            op: 'set',
            space: this.space,
            key: String(key),
            value,
            life: this.lifeOf(item),
            since: ticket?.stamp,
            isWrite,
            announce,
          });
    return item.tags ? this.format(item, ticket).then(send) : send(this.formatWith(item, undefined));
  }

  /** Stores the change's item, or else removes the entry. */
  async write(key: Key, { item, ticket }: Change): Promise<StoreResult> {
    const announce = this.state.config.syncLocal;
    const result = item && (await this.set(key, item, ticket, true, announce));
    if (result !== 'stored' && result !== 'full') await this.remove(key);
    return result;
  }

  remove(key: Key): Promise<unknown> {
    return this.link.execute({
      op: 'remove',
      space: this.space,
      key: String(key),
      announce: this.state.config.syncLocal,
    });
  }

  /** Clears the space. Updates in `changes` are judged just before, or the clear itself would void them. */
  async clear(changes: Iterable<[Key, Change]> = []): Promise<void> {
    const keep = [];
    for (const [key, { item, ticket }] of changes) {
      if (!item || !ticket?.stamp) continue;
      const value = item.tags ? await this.format(item, ticket) : this.formatWith(item, undefined);
      if (value !== undefined)
        keep.push({ key: String(key), value, life: this.lifeOf(item), since: ticket.stamp });
    }
    await this.link.execute({ op: 'clear', space: this.space, keep, announce: this.state.config.syncLocal });
  }

  private lifeOf(item: Item): number {
    return item.life + this.state.config.staleIfError;
  }

  private async format(item: Item, ticket: Ticket | undefined): Promise<string | undefined> {
    if (ticket && ticket.tagStamp === undefined) return undefined;
    const tags = await this.area.markTags(item.tags ?? [], this.lifeOf(item), ticket?.tagStamp);
    return tags && this.formatWith(item, tags);
  }

  private formatWith(item: Item, tags: EntryHeader['tags']): string {
    const { version, staleIfError } = this.state.config;
    return formatEntry({ version, stale: staleIfError || undefined, tags }, item.text);
  }
}
