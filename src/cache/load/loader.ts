import type { CacheObserver } from '../observe/cache-observer.js';
import { type Entry, isWorthStoring } from '../storage/entry.js';
import type { OuterLoad } from '../storage/frames.js';
import { NarrowedView } from '../storage/narrowed-view.js';
import type { Storage } from '../storage/storage.js';
import { Lookup, sharedViewOf, type Stamp, type View } from '../storage/view.js';
import { ABANDONED, type Call, isThenable } from './call.js';
import { basisOf, passOn } from './load-basis.js';
import { LoadLock, waitTimeout } from './load-lock.js';
import { LoadTable } from './load-table.js';
import type { MethodRunner } from './method-runner.js';
import type { OuterLoads } from './outer-loads.js';
import { type Loads, LOOK_AGAIN, type Outcome, OVERDUE, SharedLoad, Waiter } from './shared-load.js';
import { isUncheckable, mayJoin, mayShare } from './sharing-rules.js';
import { isAborted, unlessAborted } from './signals.js';
import { StaleFallback } from './stale-fallback.js';
import type { Verifier } from './verifier.js';

function take(call: Call, lookup: Lookup): unknown {
  call.dependants?.addFound(lookup);
  return lookup.value;
}

/**
 * What happens after the local tier misses, for every cache type and every kind of method: look the key up, join
 * a load that is under way or start one, run the method, and store its result if no write came since the lookup.
 */
export class Loader {
  private readonly stale: StaleFallback;
  /** The loads under way, by view and by method. */
  private readonly tables = new WeakMap<View, WeakMap<object, Loads>>();
  /** Those of the storage itself, which most calls see. */
  private readonly sharedTables = new WeakMap<object, Loads>();
  /** The calls whose methods are running right now. One that they make must not wait for them. */
  private readonly onStack: Call[] = [];

  constructor(
    private readonly storage: Storage,
    private readonly runner: MethodRunner,
    private readonly outerLoads: OuterLoads,
    private readonly verifier: Verifier,
    private readonly observer: CacheObserver,
  ) {
    this.stale = new StaleFallback(storage, runner.nested, observer);
  }

  /** The path of a miss that shares nothing has no `async` function: their promises were a third of its time. */
  load(view: View, call: Call): Promise<unknown> {
    const { key, plan } = call;
    const isReentrant = this.onStack.some((outer) => outer.key === key && outer.plan.owner === plan.owner);
    const isAlone = isReentrant || plan.protection.reach === 'none';
    const loads = isAlone ? undefined : this.loadsOf(sharedViewOf(view), plan.owner);
    try {
      const lookup = view.lookup(key, call);
      call.hasWaited = !(lookup instanceof Lookup);
      if (lookup instanceof Lookup) return Promise.resolve(this.answer(call, lookup, loads));
      // A load that ends during the lookup can still be shared.
      const earlier = loads?.get(key);
      return lookup.then((found) => this.answer(call, found, loads, earlier));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private answer(call: Call, found: Lookup, loads: Loads | undefined, earlier?: SharedLoad): unknown {
    const { key, plan } = call;
    const lookup = this.unlessUnusable(call, found);
    if (lookup.isFresh) {
      this.observer.hit(key, lookup.found!, plan.method);
      this.verifier.sample(lookup.view, call);
      return take(call, lookup);
    }
    this.observer.miss(key, lookup.missReason, plan.method);
    if (lookup.found && this.stale.isBackingOff(key)) return this.stale.serve(call, lookup);
    const hasCompany = loads !== undefined && (earlier ?? loads.get(key)) !== undefined;
    const loading = hasCompany
      ? this.joinLoad(call, lookup, loads, earlier)
      : this.startLoad(call, lookup, loads);
    return lookup.found ? this.stale.guard(call, lookup.view, loading) : loading;
  }

  /** Waits for a load that no write has overtaken, or else starts one. */
  private async joinLoad(call: Call, lookup: Lookup, loads: Loads, earlier?: SharedLoad): Promise<unknown> {
    const { key, plan } = call;
    const { view } = lookup;
    let overtaken: SharedLoad | undefined;
    const waiter = new Waiter();
    const { track, cacheType } = this.storage.config;
    // The calls of a `REMOTE` cache go on sharing loads while the store is down.
    const isStrict = call.dependants !== undefined || (track && cacheType !== 'REMOTE');
    for (;;) {
      const load = loads.get(key) ?? earlier;
      earlier = undefined;
      if (!load || load === overtaken || !load.isJoinable) return this.startLoad(call, lookup, loads);
      const isUnchanged = mayJoin(load, lookup, isStrict);
      if (!(isThenable(isUnchanged) ? await isUnchanged : isUnchanged)) {
        overtaken = load;
        continue;
      }
      call.onWait?.();
      call.hasWaited = true;
      let outcome: Outcome | typeof OVERDUE | undefined;
      try {
        outcome = await unlessAborted(call.args, waiter.waitFor(load));
      } catch (error) {
        outcome = { failure: { error }, load };
      }
      // What an abort means is for the method to say.
      if (!outcome) return this.startLoad(call, lookup);
      if (outcome === OVERDUE) {
        if (plan.protection.onTimeout === 'throw') throw waitTimeout(call);
      } else if (outcome.load && !(await mayShare(outcome.load, lookup, isStrict))) {
        overtaken = outcome.load;
        waiter.forgetOverdue();
      } else if (outcome.load) {
        if (outcome.load.basis) passOn(outcome.load.basis, call.dependants);
        if (outcome.failure) throw outcome.failure.error;
        if (outcome.entry) view.noteJoined?.(key, outcome.entry, lookup);
        try {
          if (outcome.copy) return outcome.copy();
        } catch (error) {
          this.observer.fault(plan.method, "the result can't be shared", error, 'CACHE_INVALID_VALUE');
        }
        return this.startLoad(call, lookup);
      }
      lookup = this.unlessUnusable(call, await view.lookup(key, call));
      if (lookup.isFresh) return take(call, lookup);
      if (waiter.isInVain) return this.startLoad(call, lookup);
    }
  }

  /** Given `loads`, others may share the load: in this process through that table, and elsewhere by its lock. */
  private startLoad(call: Call, lookup: Lookup, loads?: Loads): Promise<unknown> {
    const { key, plan } = call;
    const { remote } = lookup.view;
    const load = new SharedLoad(lookup, call, loads);
    const isProtected =
      plan.protection.reach === 'everywhere' && !this.runner.nested.mayBeReload(key, plan.owner);
    const lock = loads && remote && isProtected && new LoadLock(remote, this.storage.wakeups, call);
    return lock ? this.runUnderLock(load, lookup, lock) : this.runAndStore(load);
  }

  private async runUnderLock(load: SharedLoad, first: Lookup, lock: LoadLock): Promise<unknown> {
    try {
      const lookup = await lock.acquire(first);
      if (lookup.isFresh) return (load.end(LOOK_AGAIN), take(load.call, lookup));
      load.stamp = lookup;
      return await this.runAndStore(load);
    } catch (error) {
      return load.fail(error);
    } finally {
      lock.release();
    }
  }

  private runAndStore(load: SharedLoad): Promise<unknown> {
    const { call } = load;
    const asOuter = call.frame ? call.asOuter : this.outerLoads.begin(call.key, load.stamp);
    if (!asOuter || !('then' in asOuter)) return this.run(load, asOuter);
    call.hasWaited = true;
    return asOuter.then((described) => this.run(load, described));
  }

  private run(load: SharedLoad, asOuter: OuterLoad | undefined): Promise<unknown> {
    const { call } = load;
    call.asOuter = asOuter;
    // A caller may have reused an argument while its call waited, and the result is then another key's.
    const isOtherKey = call.hasWaited === true && this.runner.hasKeyChanged(call);
    load.startRunning(this.storage.config);
    this.onStack.push(call);
    const running = this.runner.run(
      call,
      (value) => {
        try {
          return this.finish(load, value, isOtherKey);
        } catch (error) {
          return load.fail(error);
        }
      },
      (error) => {
        load.stopRunning(this.storage.config);
        // Such an error concerns this call alone.
        if (isAborted(call.args) || asOuter?.isPrivate) load.end(LOOK_AGAIN);
        return load.fail(error);
      },
    );
    this.onStack.pop();
    return running;
  }

  /** Stores the method's value, hands it to the waiters, and gives it. */
  private finish(load: SharedLoad, value: unknown, isOtherKey: boolean): unknown {
    const { call } = load;
    const { config, source } = this.storage;
    // A method may answer an abort with what it has so far.
    const isPartial = isAborted(call.args);
    if (isPartial) call.dependants?.preventStoring('a call that it made was aborted');
    if (isOtherKey)
      this.observer.explain(call.plan.method, 'not stored, since its arguments changed', call.key);
    if (value === ABANDONED || isOtherKey || isPartial) {
      if (isOtherKey) call.dependants?.addKey(source, undefined);
      load.stopRunning(config);
      return (load.end(LOOK_AGAIN), value);
    }
    const { snapshot, entry } = this.runner.prepare(call, value);
    load.stopRunning(config, { value, entry });
    const copy = this.runner.copierOf(value, snapshot, load.hasWaiters);
    const outcome = call.asOuter?.isPrivate ? LOOK_AGAIN : { load, copy, entry };
    const storing = this.store(call, value, entry, load.stamp);
    return isThenable(storing) ? storing.then(() => (load.end(outcome), value)) : (load.end(outcome), value);
  }

  private store(call: Call, value: unknown, entry: Entry | undefined, stamp: Stamp): unknown {
    const { storage } = this;
    if (!call.mayRestOnStale) this.stale.succeeded(call.key);
    if (stamp.view instanceof NarrowedView && stamp.view.replaces) return this.replace(call, entry, stamp);
    if (entry) return stamp.view.storeIfUnchanged(call.key, entry, stamp);
    // The source says that there is no such value any more, so the stale one must not stand in for it later.
    const isGone =
      !isWorthStoring(storage.config, value, call.plan.cacheNullValue) &&
      stamp instanceof Lookup &&
      stamp.found === 'stale';
    return isGone && sharedViewOf(stamp.view) === storage ? storage.remove(call.key) : undefined;
  }

  private replace({ key, dependants }: Call, entry: Entry | undefined, stamp: Stamp): unknown {
    const replaced = (): void => dependants?.replaced(this.storage.source, key);
    const replacing = stamp.view.replace(key, entry, stamp);
    replaced();
    return isThenable(replacing) ? replacing.then(replaced) : undefined;
  }

  /** `load` for a synchronous method, which has no one to wait for. */
  loadSync(view: View, call: Call): unknown {
    const lookup = this.unlessUnusable(call, view.lookupSync(call.key));
    if (lookup.isFresh) {
      this.observer.hit(call.key, lookup.found!, call.plan.method);
      return take(call, lookup);
    }
    this.observer.miss(call.key, lookup.missReason, call.plan.method);
    if (lookup.found && this.stale.isBackingOff(call.key)) return this.stale.serve(call, lookup);
    call.asOuter ??= this.outerLoads.beginSync(call.key, lookup);
    let value: unknown;
    try {
      value = this.runner.runSync(call);
    } catch (error) {
      if (call.dependants) passOn(basisOf(call, this.storage.config), call.dependants);
      const fallback = lookup.found && this.stale.failed(call, error) ? view.lookupSync(call.key) : undefined;
      if (fallback?.found) return this.stale.serve(call, fallback);
      throw error;
    }
    if (value === ABANDONED || isAborted(call.args)) return value;
    const { entry } = this.runner.prepare(call, value);
    if (call.dependants)
      passOn(
        { ...basisOf(call, this.storage.config, { value, entry }), dependencies: undefined },
        call.dependants,
      );
    void this.store(call, value, entry, lookup);
    return value;
  }

  /** Takes over a load that its caller started at `stamp`, before it knew that the method is asynchronous. */
  adoptLoad(call: Call, stamp: Stamp): Promise<unknown> {
    const { key, plan } = call;
    this.observer.miss(key, "the method's first call shows what kind it returns", plan.method);
    const loads = this.loadsOf(sharedViewOf(stamp.view), plan.owner);
    const load = new SharedLoad(stamp, call, loads.get(key) ? undefined : loads);
    return this.runAndStore(load);
  }

  private unlessUnusable({ key, plan, dependants }: Call, lookup: Lookup): Lookup {
    if (lookup.found === 'request' && isUncheckable(lookup.basis, lookup, dependants !== undefined))
      return new Lookup(lookup, undefined, 'a tracked load needs it, and its dependencies may have changed');
    const isReloading = lookup.isFresh && this.runner.nested.mayBeReload(key, plan.owner);
    return isReloading ? new Lookup(lookup, undefined, 'another method is reloading the entry') : lookup;
  }

  private loadsOf(view: View, owner: object): Loads {
    let owners = view === this.storage ? this.sharedTables : this.tables.get(view);
    if (!owners) this.tables.set(view, (owners = new WeakMap()));
    let table = owners.get(owner);
    if (!table) owners.set(owner, (table = new LoadTable()));
    return table;
  }
}
