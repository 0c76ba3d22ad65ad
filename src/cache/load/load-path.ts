import type { CacheState } from '../cache-state.js';
import type { SharedStorage } from '../storage/shared-storage.js';
import { isFresh, type Item, Lookup, missReason, type Storage, type Ticket } from '../storage/storage.js';
import { ABANDONED, type Call, hasDrifted, isThenable } from './call.js';
import { Flight, LOAD_ALONE, LOOK_AGAIN, type Outcome, OVERDUE } from './flight.js';
import { type FlightTable, FlightTables } from './flight-tables.js';
import { Lease, waitTimeout } from './lease.js';
import { Loader } from './loader.js';
import { StaleFallback } from './stale-fallback.js';
import { Wait } from './wait.js';

const valueOf = ({ value }: Outcome): unknown => value;

/**
 * What happens after the local tier misses, for every cache type and every kind of method: look the key up,
 * share a load that is under way or start one, and store its result under the ticket of the lookup.
 */
export class LoadPath {
  readonly loader: Loader;
  private readonly stale: StaleFallback;
  private readonly flights = new FlightTables();
  /** The calls whose methods are running right now. One that they make must not wait for them. */
  private readonly onStack: Call[] = [];

  constructor(
    private readonly state: CacheState,
    private readonly shared: SharedStorage,
    private readonly onRemoteHit: (call: Call, storage: Storage) => void,
  ) {
    this.loader = new Loader(state);
    this.stale = new StaleFallback(state);
  }

  async resolve(storage: Storage, call: Call): Promise<unknown> {
    const { key, plan } = call;
    const flights = this.flights.of(storage, plan.owner);
    // A load that ends during the lookup can still be shared.
    const earlier = flights.get(key);
    const isReentrant = this.onStack.some((outer) => outer.key === key && outer.plan.owner === plan.owner);
    const pending = storage.lookup(key);
    call.hasWaited = 'then' in pending;
    const lookup = this.pastReload(call, 'then' in pending ? await pending : pending);
    if (isFresh(lookup)) {
      this.state.observer.hit(key, lookup.found!, plan.method);
      this.onRemoteHit(call, storage);
      return lookup.value;
    }
    this.countMiss(call, lookup);
    if (lookup.found && this.stale.isBackingOff(key)) return this.stale.serve(call, lookup);
    const isAlone = isReentrant || plan.protection.reach === 'none';
    const loading = isAlone ? this.fly(call, lookup, undefined) : this.share(call, lookup, flights, earlier);
    return lookup.found ? this.stale.guard(call, storage, loading) : loading;
  }

  /** The same for a synchronous method, which has no one to wait for. */
  resolveNow(storage: Storage, call: Call): unknown {
    const lookup = this.pastReload(call, storage.lookupNow(call.key));
    this.countMiss(call, lookup);
    if (lookup.found && this.stale.isBackingOff(call.key)) return this.stale.serve(call, lookup);
    let value: unknown;
    try {
      value = this.loader.runNow(call);
    } catch (error) {
      const fallback =
        lookup.found && this.stale.failed(call, error) ? storage.lookupNow(call.key) : undefined;
      if (fallback?.found) return this.stale.serve(call, fallback);
      throw error;
    }
    if (value !== ABANDONED) void this.store(call, value, this.loader.prepare(call, value).item, lookup);
    return value;
  }

  /** Takes over a load that its caller started under `ticket`, before it knew that the method is asynchronous. */
  adopt(call: Call, ticket: Ticket): Promise<unknown> {
    this.state.observer.miss(
      call.key,
      "the method's first call shows what kind it returns",
      call.plan.method,
    );
    const flight = new Flight(ticket, call.plan.protection);
    const flights = this.flights.of(ticket.storage, call.plan.owner);
    const land = flights.get(call.key) ? undefined : flights.offer(call.key, flight);
    return this.launch(flight, this.load(flight, call), land);
  }

  private pastReload({ key, plan }: Call, lookup: Lookup): Lookup {
    const isPast = isFresh(lookup) && this.state.nested.mayBeReload(key, plan.owner);
    return isPast ? new Lookup(lookup, undefined, 'another method is reloading the entry') : lookup;
  }

  private countMiss({ key, plan }: Call, lookup: Lookup): void {
    this.state.observer.miss(key, missReason(lookup), plan.method);
  }

  private async share(call: Call, lookup: Lookup, flights: FlightTable, earlier?: Flight): Promise<unknown> {
    const { key } = call;
    const { storage } = lookup;
    let passed: Flight | undefined;
    const wait = new Wait();
    for (;;) {
      const flight = flights.get(key) ?? earlier;
      earlier = undefined;
      if (!flight || flight === passed || !flight.isJoinable) return this.fly(call, lookup, flights);
      const isCurrent = storage.isCurrent(key, flight.ticket, lookup);
      if (!(isThenable(isCurrent) ? await isCurrent : isCurrent)) {
        passed = flight;
        continue;
      }
      call.onWait?.();
      call.hasWaited = true;
      const outcome = await wait.join(flight);
      if (outcome === OVERDUE) {
        if (call.plan.protection.onTimeout === 'throw') throw waitTimeout(call);
      } else if (outcome.shared !== LOOK_AGAIN) {
        try {
          if (outcome.shared !== LOAD_ALONE) return this.state.values.open(outcome.shared);
        } catch (error) {
          this.state.observer.fault(
            call.plan.method,
            "the result can't be shared",
            error,
            'CACHE_INVALID_VALUE',
          );
        }
        return this.fly(call, lookup, undefined);
      }
      lookup = await storage.lookup(key);
      if (isFresh(lookup)) return lookup.value;
      if (wait.isInVain) return this.fly(call, lookup, undefined);
    }
  }

  /** Starts a load. Given `flights`, others may share it, in this process and by its lease in others. */
  private fly(call: Call, lookup: Lookup, flights: FlightTable | undefined): Promise<unknown> {
    const { key, plan } = call;
    const { remote } = lookup.storage;
    const flight = new Flight(lookup, plan.protection);
    const land = flights?.offer(key, flight);
    const isProtected =
      plan.protection.reach === 'everywhere' && !this.state.nested.mayBeReload(key, plan.owner);
    const lease = flights && remote && isProtected && new Lease(remote, this.shared.wakeups, call);
    return this.launch(
      flight,
      lease ? this.loadLeased(flight, call, lookup, lease) : this.load(flight, call),
      land,
    );
  }

  private launch(
    flight: Flight,
    outcome: Promise<Outcome>,
    land: (() => void) | undefined,
  ): Promise<unknown> {
    flight.outcome = outcome;
    if (land) outcome.then(land, land);
    return outcome.then(valueOf);
  }

  private async loadLeased(flight: Flight, call: Call, first: Lookup, lease: Lease): Promise<Outcome> {
    try {
      const lookup = await lease.acquire(first);
      if (isFresh(lookup)) return { value: lookup.value, shared: LOOK_AGAIN };
      flight.ticket = lookup;
      return await this.load(flight, call);
    } finally {
      lease.release();
    }
  }

  private async load(flight: Flight, call: Call): Promise<Outcome> {
    const { key, plan } = call;
    // A caller may have reused an argument while its call waited, and the result is then another key's.
    const isOtherKey = call.hasWaited && hasDrifted(this.state, call);
    flight.startLoading();
    this.onStack.push(call);
    const running = this.loader.run(call);
    this.onStack.pop();
    const value = await running;
    if (isOtherKey) this.state.observer.explain(plan.method, 'not stored, since its arguments changed', key);
    if (value === ABANDONED || isOtherKey) return { value, shared: LOOK_AGAIN };
    const { snapshot, item } = this.loader.prepare(call, value);
    const storing = this.store(call, value, item, flight.ticket);
    if (storing) await storing;
    return { value, shared: snapshot ? snapshot.held : LOAD_ALONE };
  }

  private store(
    call: Call,
    value: unknown,
    item: Item | undefined,
    ticket: Ticket | Lookup,
  ): void | Promise<unknown> {
    if (!call.mayRestOnStale) this.stale.succeeded(call.key);
    if (item) return ticket.storage.fill(call.key, item, ticket);
    // The source says that there is no such value any more, so the stale one must not stand in for it later.
    const isGone = !this.state.accepts(value) && 'found' in ticket && ticket.found === 'stale';
    return isGone && ticket.storage === this.shared ? this.shared.remove(call.key) : undefined;
  }
}
