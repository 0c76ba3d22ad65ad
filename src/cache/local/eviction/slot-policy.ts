/** Decides how a local tier holds its values, and which entry leaves when it is full. Entries go by their slot. */
export interface SlotPolicy {
  /** Notes a new entry. `store` follows at once. */
  add(slot: number): void;
  /** Gives an entry, new or not, its value of about `bytes`. */
  store(slot: number, held: unknown, bytes: number): void;
  /** Notes a read, and returns the value, or `MISS` if it was collected. */
  read(slot: number): unknown;
  /** Forgets an entry that expired or was removed. */
  remove(slot: number): void;
  /** Forgets and returns the entry that should leave. Called only while there is one. */
  evict(): number;
  /** Asked before each write to the tier. True: the tier must not change now, and all its entries have expired. */
  refusesWrite?(): boolean;
  /** Called about once a second while the tier has entries. */
  maintain?(): void;
}
