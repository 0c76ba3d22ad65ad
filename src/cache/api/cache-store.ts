/** One thing to read from a `CacheStore`. */
export interface StoreRead {
  /** The space: a set of keys that are cleared together. Each cache has one, and so do the tags of an area. */
  readonly space: string;
  /** The key. Without one, only a stamp is read, which then holds for every key of the space. */
  readonly key: string | undefined;
  /** Whether the entry's remaining life is wanted. */
  readonly withLife: boolean;
}

/** The answer to a `StoreRead`. */
export interface StoreEntry {
  /** The entry's text, if there is one. */
  readonly value: string | undefined;
  /** Its remaining milliseconds, or `Infinity`. Needed only under `withLife`. */
  readonly life: number | undefined;
  /**
   * Names the moment of this read, for a later `since`. Two stamps are equal only if no write to the key came
   * between them. Undefined if the store can't tell now; nothing loaded is then stored.
   */
  readonly stamp: string | undefined;
}

/**
 * One command to a `CacheStore`, with its result. Each is atomic. A *write* is a `remove`, a `clear`, or a `set`
 * with `isWrite`. A key is *unchanged* since a stamp if no write has reached it since. A store that has forgotten
 * must say that it changed.
 */
export type StoreCommand =
  | {
      /**
       * Stores `value` if the key is unchanged since `since`. Without `since`, stores it if the command is in time.
       * Gives `'stored'`, `'refused'`, or `'full'` if there was no room; a write then removes the entry.
       */
      op: 'set';
      /** The space of the key. */
      space: string;
      /** The entry's key. */
      key: string;
      /** The entry's text. */
      value: string;
      /** Milliseconds until it expires, or `Infinity`. */
      life: number;
      /** The stamp of an earlier read. */
      since: string | undefined;
      /** Whether this changes the key for earlier stamps. */
      isWrite: boolean;
      /** Whether other connections' listeners must get `changed`. */
      announce: boolean;
    }
  | {
      /** Removes the entry. It is a write even if there is none. */
      op: 'remove';
      /** The space of the key. */
      space: string;
      /** The entry's key. */
      key: string;
      /** Whether other connections' listeners must get `changed`. */
      announce: boolean;
    }
  | {
      /** Removes every entry, but no lock, and then stores those of `keep` whose keys were unchanged just before. */
      op: 'clear';
      /** The space to empty. */
      space: string;
      /** The entries to store afterwards. */
      keep: readonly {
        /** The entry's key. */
        key: string;
        /** The entry's text. */
        value: string;
        /** Milliseconds until it expires, or `Infinity`. */
        life: number;
        /** The stamp since which the key must be unchanged. */
        since: string;
      }[];
      /** Whether other connections' listeners must get `changed`. */
      announce: boolean;
    }
  | {
      /** Gives `'unchanged'` if the key is unchanged since `since`. */
      op: 'check';
      /** The space of the key. */
      space: string;
      /** The entry's key. */
      key: string;
      /** The stamp of an earlier read. */
      since: string;
    }
  | {
      /**
       * Unless the key has changed since a given `since`: stores `value` if there is no entry, makes the entry live
       * for at least `life`, and gives the entry's text. It is not a write.
       */
      op: 'mark';
      /** The space of the key. */
      space: string;
      /** The entry's key. */
      key: string;
      /** The text for an entry that is new. */
      value: string;
      /** The least milliseconds until it expires, or `Infinity`. */
      life: number;
      /** The stamp of an earlier read. */
      since: string | undefined;
    }
  | {
      /**
       * If the command is in time, and the lock is free or its token is `replaces`, gives it to `token` for `life`.
       * Gives the token that holds it afterwards. Locks and entries have separate keys.
       */
      op: 'lock';
      /** The space of the key. */
      space: string;
      /** The lock's key. */
      key: string;
      /** Identifies the new holder. */
      token: string;
      /** Milliseconds until the lock frees itself. */
      life: number;
      /** The token of a holder from whom it may be taken. */
      replaces: string | undefined;
    }
  | {
      /** Frees the lock if `token` holds it. */
      op: 'unlock';
      /** The space of the key. */
      space: string;
      /** The lock's key. */
      key: string;
      /** Identifies the holder. */
      token: string;
      /** Whether other connections' listeners must get `unlocked`. */
      announce: boolean;
    };

/** What a `CacheStore` tells the cache. It passes on the broadcasts, which `announce` asks for, of other connections only. */
export interface StoreListener {
  /** Another process set or removed `keys`, or cleared the space if they are undefined. */
  changed(space: string, keys: readonly string[] | undefined): void;
  /** Another process freed locks. */
  unlocked(space: string, keys: readonly string[]): void;
  /** Every broadcast from now on will arrive. Until this is called, local copies live for `outageExpire`. */
  hearing(): void;
  /** Broadcasts may be missed, until `hearing` is called again. */
  deaf(reason: string): void;
  /** The connection was lost. `connect` will be called again. */
  failed(reason: string): void;
}

/**
 * A remote store in place of Redis. It only keeps text: the cache adds deadlines, the circuit breaker and the
 * replay of missed writes, so a method that can't do its work should simply reject. One store object serves one
 * app. `nestjs-method-cache/testing` has the contract as tests.
 *
 * @example
 * declare function createStore(): CacheStore;
 *
 * CacheModule.forRootAsync({ useFactory: () => ({ store: createStore() }) });
 */
export interface CacheStore {
  /** Resolves once the store takes writes. Called at boot, and again and again during an outage. */
  connect(listener: StoreListener): Promise<void>;
  /** Gives one answer for each read, in order. */
  read(reads: readonly StoreRead[]): Promise<StoreEntry[]>;
  /**
   * Runs the commands, those for one key in order, and gives each one's result, or undefined where it has none.
   * A command is *in time* for `within` milliseconds from this call; after that, its caller has given up.
   */
  execute(commands: readonly StoreCommand[], within: number): Promise<(string | undefined)[]>;
  /** Lets go of every connection and timer. */
  close(): Promise<void>;
}
