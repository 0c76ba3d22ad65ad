import type { Key } from '../keys/key.js';
import type { Storage } from '../storage/storage.js';
import type { Flight } from './flight.js';

/** The loads that one method's calls can join. */
export class FlightTable {
  /**
   * A `Map` keeps old entries in its discarded tables until a full collection. Seats are emptied, so that large
   * results don't stay with them: that took a fifth of the time of storing them.
   */
  private readonly seats = new Map<Key, { flight: Flight | undefined }>();

  get(key: Key): Flight | undefined {
    return this.seats.size === 0 ? undefined : this.seats.get(key)?.flight;
  }

  /** Offers the flight in place of any other for the key, until the returned function is called. */
  offer(key: Key, flight: Flight): () => void {
    const seat: { flight: Flight | undefined } = { flight };
    this.seats.set(key, seat);
    return () => {
      seat.flight = undefined;
      if (this.seats.get(key) === seat) this.seats.delete(key);
    };
  }
}

/** The loads under way in one cache. */
export class FlightTables {
  private readonly tables = new WeakMap<Storage, WeakMap<object, FlightTable>>();

  /** Those of one method, as seen from one storage. */
  of(storage: Storage, owner: object): FlightTable {
    let owners = this.tables.get(storage);
    if (!owners) this.tables.set(storage, (owners = new WeakMap()));
    let table = owners.get(owner);
    if (!table) owners.set(owner, (table = new FlightTable()));
    return table;
  }
}
