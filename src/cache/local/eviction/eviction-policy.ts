import type { Key } from '../../keys/key.js';
import type { Entry } from '../entry.js';

/** Decides how a local tier holds its values, and which entry leaves when it is full. */
export interface EvictionPolicy<E extends Entry = Entry> {
  /** Makes the entry for a new key. `store` follows at once. */
  add(key: Key): E;
  /** Gives an entry, new or not, its value of about `bytes`. */
  store(entry: E, held: unknown, bytes: number): void;
  /** Notes a read, and returns the value, or `MISS` if it was collected. */
  read(entry: E): unknown;
  /** Forgets an entry that expired or was removed. */
  remove(entry: E): void;
  /** Forgets and returns the entry that should leave. Called only while there is one. */
  evict(): E;
  /** Called about once a second while the tier has entries. */
  maintain?(): void;
}
