import type { StoreEntry } from '../api/cache-store.js';
import { messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import type { RemoteEntry, RemoteTier } from '../remote/remote-tier.js';
import type { ValueCodec } from '../values/value-codec.js';
import type { Basis } from './dependencies.js';
import type { Entry } from './entry.js';
import type { Prefetch, RemoteBasis } from './remote-basis.js';
import type { Reader, TermsCheck } from './terms-check.js';
import { Lookup, type MaybePromise, type Stamp, type View } from './view.js';
import { moment } from './write-log.js';

/** What `RemoteLookups` needs of a cache's storage. */
interface LookupStorage extends View {
  readonly usesTags: boolean;
  readonly terms: TermsCheck;
  readonly values: ValueCodec;
  changed(key: Key, basis: Basis | undefined, since: number): boolean;
  storeLocal(key: Key, entry: Entry, age: number): void;
}

const NOTHING_FETCHED = { known: undefined, markers: undefined, changed: undefined };

/** Looks keys up in a cache's remote tier, and holds what it finds to the reader's terms and to its basis. */
export class RemoteLookups {
  constructor(
    private readonly storage: LookupStorage,
    private readonly remote: RemoteTier,
    private readonly basis: RemoteBasis,
  ) {}

  /** With `copies`, it also copies a fresh entry into the local tier. */
  lookup(key: Key, copies: boolean, reader?: Reader): Promise<Lookup> {
    const { storage, remote, basis } = this;
    const local = moment();
    const askedAt = copies || reader?.needsLife ? Date.now() : undefined;
    const toLookup = (
      stored: StoreEntry | undefined,
      tags?: string,
      fetched?: Prefetch,
    ): MaybePromise<Lookup> => {
      const remoteTags = tags ?? fetched?.stamps.get(remote.area.tagSpace);
      const stamp = { view: storage, local, remote: stored?.stamp, remoteTags, spaces: fetched?.stamps };
      const entry = remote.decode(stored);
      const objection = typeof entry === 'string' ? entry : storage.terms.objectionTo(entry, reader);
      if (fetched?.known && (typeof entry === 'string' || !(entry.tags ?? entry.tracking))) basis.forget(key);
      if (typeof entry === 'string' || objection) return new Lookup(stamp, undefined, objection);
      if (!entry.tags && !entry.tracking) return this.hit(key, entry, undefined, stamp, copies, askedAt);
      const prefetch = fetched ?? { ...NOTHING_FETCHED, stamps: new Map() };
      return basis.check(key, entry, prefetch).then((found) => {
        stamp.spaces = prefetch.stamps;
        if (typeof found === 'string') return new Lookup(stamp, undefined, found);
        return this.hit(key, entry, found, stamp, copies, askedAt);
      });
    };
    const prefetching = basis.prefetch(key);
    const reading = remote.read(key, reader?.needsLife);
    if (!prefetching && !storage.usesTags) return reading.then(toLookup);
    const tagStamp = storage.usesTags && !basis.isTracked ? remote.area.tagStamp() : undefined;
    return Promise.all([reading, tagStamp, prefetching]).then((answers) => toLookup(...answers));
  }

  private hit(
    key: Key,
    { value, text, freshFor }: RemoteEntry,
    basis: Basis | undefined,
    stamp: Stamp,
    copies: boolean,
    askedAt: number | undefined,
  ): Lookup {
    const { storage } = this;
    if (copies && freshFor > 0 && !storage.changed(key, basis, stamp.local)) {
      let held: unknown;
      try {
        held = storage.values.hold(text, value, true);
      } catch (error) {
        return new Lookup(stamp, undefined, `the entry is unreadable: ${messageOf(error)}`);
      }
      storage.storeLocal(
        key,
        { ...basis, tags: basis?.tags, held, text, life: freshFor },
        Date.now() - askedAt!,
      );
    }
    return new Lookup(
      stamp,
      freshFor > 0 ? 'remote' : 'stale',
      value,
      basis,
      (askedAt ?? Infinity) + freshFor,
      text,
    );
  }
}
