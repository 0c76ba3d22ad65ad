import { randomBytes } from 'node:crypto';
import { type Key, parseKey } from '../keys/key.js';
import type { EntryHeader } from './entry-format.js';
import type { Leases } from './redis/leases/leases.js';
import type { RemoteLink } from './remote-link.js';

export type TagListener = (tags: Key[] | undefined, isBroadcast: boolean) => void;

/** Escapes all that could blur where a name ends. */
const escapeName = (name: string): string =>
  name.replace(/[^\w.-]/g, (char) => `%${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

/**
 * One area's share of a remote store: the spaces of its caches, and its tags. A tag is a marker that holds a
 * random token, and an entry counts only while the markers of its tags hold the tokens that it recorded. So
 * one removal invalidates a tag, and a marker that the store evicts costs misses, never a stale hit.
 */
export class RemoteArea {
  private readonly prefix: string;
  readonly tagSpace: string;
  /** Holds how far each feed of changes has been applied. */
  readonly feedSpace: string;

  constructor(
    readonly link: RemoteLink,
    /** Undefined on a custom store. */
    readonly leases: Leases | undefined,
    prefix: string,
    area: string,
    onTagsChanged: TagListener,
  ) {
    this.prefix = `${prefix}${escapeName(area)}:`;
    this.tagSpace = `${this.prefix}#tags`;
    this.feedSpace = `${this.prefix}#feeds`;
    link.listen(this.tagSpace, {
      changed: (tags, isBroadcast) => onTagsChanged(tags?.map(parseKey), isBroadcast),
    });
  }

  spaceOf(cacheName: string): string {
    return this.prefix + escapeName(cacheName);
  }

  /** Resolves once the writes to a strict space that the store has so far hold for every local tier. */
  confirmed(space: string): Promise<unknown> | undefined {
    return this.leases?.covers(space) ? this.leases.confirmed() : undefined;
  }

  /** A stamp that holds for every key of `space`. */
  async stampOf(space: string): Promise<string | undefined> {
    return (await this.link.read({ space, key: undefined, withLife: false }))?.stamp;
  }

  tagStamp(): Promise<string | undefined> {
    return this.stampOf(this.tagSpace);
  }

  /** The tokens for an entry that lives for `life`, or undefined if a tag was invalidated since `since`. */
  async markTags(
    tags: readonly Key[],
    life: number,
    since: string | undefined,
  ): Promise<EntryHeader['tags']> {
    const value = randomBytes(9).toString('base64url');
    const tokens = await Promise.all(
      tags.map((tag) =>
        this.link.execute({ op: 'mark', space: this.tagSpace, key: String(tag), value, life, since }),
      ),
    );
    return tokens.every(Boolean) ? tags.map((tag, index) => [tag, tokens[index]!]) : undefined;
  }

  /** The token that each tag's marker holds now. */
  async markersOf(tags: readonly Key[]): Promise<(string | undefined)[]> {
    const markers = await Promise.all(
      tags.map((tag) => this.link.read({ space: this.tagSpace, key: String(tag), withLife: false })),
    );
    return markers.map((marker) => marker?.value);
  }

  removeTags(tags: readonly Key[]): Promise<unknown> {
    return Promise.all(
      tags.map((tag) =>
        this.link.execute({ op: 'remove', space: this.tagSpace, key: String(tag), announce: true }),
      ),
    );
  }
}
