import type { CacheObserver } from '../observe/cache-observer.js';
import { type Entry, isWorthStoring } from '../storage/entry.js';
import { NarrowedView, sharedViewOf } from '../storage/narrowed-view.js';
import type { Storage } from '../storage/storage.js';
import { Lookup, type Stamp, type View } from '../storage/view.js';
import { ABANDONED, type Call, isThenable } from './call.js';
import { basisOf, passOn, reportLoad } from './load-basis.js';
import { LoadLock, waitTimeout } from './load-lock.js';
import type { MethodRunner } from './method-runner.js';
import type { OuterLoads } from './outer-loads.js';
import {
  LOAD_ALONE,
  LoadTable,
  LOOK_AGAIN,
  type Outcome,
  OVERDUE,
  SharedLoad,
  Waiter,
} from './shared-load.js';
import { isUncheckable, mayJoin, mayShare } from './sharing-rules.js';
import { isAborted, unlessAborted } from './signals.js';
import { StaleFallback } from './stale-fallback.js';
import type { Verifier } from './verifier.js';

/** The load threw, and those who waited get its error. */
const FAILED = Symbol('failed');

function take(call: Call, lookup: Lookup): unknown {
  call.dependants?.addFound(lookup);
  return lookup.value;
}

function valueOf({ value, failure }: Outcome): unknown {
  if (failure) throw failure.error;
  return value;
}

/**
 * What happens after the local tier misses, for every cache type and every kind of method: look the key up, join
 * a load that is under way or start one, run the method, and store its result if no write came since the lookup.
 */
export class Loader {
  private readonly stale: StaleFallback;
  /** The loads under way, by view and by method. */
  private readonly tables = new WeakMap<View, WeakMap<object, LoadTable>>();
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

  async load(view: View, call: Call): Promise<unknown> {
    const { key, plan } = call;
    const loads = this.loadsOf(sharedViewOf(view), plan.owner);
    // A load that ends during the lookup can still be shared.
    const earlier = loads.get(key);
    const isReentrant = this.onStack.some((outer) => outer.key === key && outer.plan.owner === plan.owner);
    const pending = view.lookup(key, call);
    call.hasWaited = 'then' in pending;
    const lookup = this.unlessUnusable(call, 'then' in pending ? await pending : pending);
    if (lookup.isFresh) {
      this.observer.hit(key, lookup.found!, plan.method);
      this.verifier.sample(view, call);
      return take(call, lookup);
    }
    this.observer.miss(key, lookup.missReason, plan.method);
    if (lookup.found && this.stale.isBackingOff(key)) return this.stale.serve(call, lookup);
    const isAlone = isReentrant || plan.protection.reach === 'none';
    const loading = isAlone ? this.startLoad(call, lookup) : this.joinLoad(call, lookup, loads, earlier);
    return lookup.found ? this.stale.guard(call, view, loading) : loading;
  }

  /** Waits for a load that no write has overtaken, or else starts one. */
  private async joinLoad(
    call: Call,
    lookup: Lookup,
    loads: LoadTable,
    earlier?: SharedLoad,
  ): Promise<unknown> {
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
        outcome = { value: undefined, failure: { error }, shared: FAILED, load };
      }
      // What an abort means is for the method to say.
      if (!outcome) return this.startLoad(call, lookup);
      if (outcome === OVERDUE) {
        if (plan.protection.onTimeout === 'throw') throw waitTimeout(call);
      } else if (outcome.load && !(await mayShare(outcome.load, lookup, isStrict))) {
        overtaken = outcome.load;
        waiter.forgetOverdue();
      } else if (outcome.shared !== LOOK_AGAIN) {
        if (outcome.load?.basis) passOn(outcome.load.basis, call.dependants);
        if (outcome.shared === FAILED) throw outcome.failure!.error;
        try {
          if (outcome.shared !== LOAD_ALONE) return this.storage.values.open(outcome.shared);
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
  private startLoad(call: Call, lookup: Lookup, loads?: LoadTable): Promise<unknown> {
    const { key, plan } = call;
    const { remote } = lookup.view;
    const load = new SharedLoad(lookup, call, loads);
    const isProtected =
      plan.protection.reach === 'everywhere' && !this.runner.nested.mayBeReload(key, plan.owner);
    const lock = loads && remote && isProtected && new LoadLock(remote, this.storage.wakeups, call);
    const outcome = lock ? this.runUnderLock(load, call, lookup, lock) : this.runAndStore(load, call);
    return load.settleBy(outcome).then(valueOf);
  }

  private async runUnderLock(load: SharedLoad, call: Call, first: Lookup, lock: LoadLock): Promise<Outcome> {
    try {
      const lookup = await lock.acquire(first);
      if (lookup.isFresh) return { value: take(call, lookup), shared: LOOK_AGAIN };
      load.stamp = lookup;
      return await this.runAndStore(load, call);
    } finally {
      lock.release();
    }
  }

  private async runAndStore(load: SharedLoad, call: Call): Promise<Outcome> {
    const { key, plan } = call;
    if (!call.frame) {
      const asOuter = this.outerLoads.begin(key, load.stamp);
      call.hasWaited ||= isThenable(asOuter);
      call.asOuter = asOuter && 'then' in asOuter ? await asOuter : asOuter;
    }
    // A caller may have reused an argument while its call waited, and the result is then another key's.
    const isOtherKey = call.hasWaited && this.runner.hasKeyChanged(call);
    load.startTimeout();
    const { config } = this.storage;
    const report = reportLoad(call, config);
    const end = (result?: { value: unknown; entry?: Entry }): void => {
      if (plan.tags || config.tagged || call.asOuter || report) load.basis = basisOf(call, config, result);
      report?.(load.basis!);
    };
    this.onStack.push(call);
    const running = this.runner.run(call);
    this.onStack.pop();
    let value: unknown;
    try {
      value = await running;
    } catch (error) {
      end();
      if (isAborted(call.args) || call.asOuter?.isPrivate)
        return { value: undefined, failure: { error }, shared: LOOK_AGAIN };
      throw error;
    }
    // A method may answer an abort with what it has so far.
    const isPartial = isAborted(call.args);
    if (isPartial) call.dependants?.preventStoring('a call that it made was aborted');
    if (isOtherKey) this.observer.explain(plan.method, 'not stored, since its arguments changed', key);
    if (value === ABANDONED || isOtherKey || isPartial) {
      if (isOtherKey) call.dependants?.addKey(this.storage.source, undefined);
      end();
      return { value, shared: LOOK_AGAIN };
    }
    const { snapshot, entry } = this.runner.prepare(call, value);
    end({ value, entry });
    const storing = this.store(call, value, entry, load.stamp);
    if (isThenable(storing)) await storing;
    if (call.asOuter?.isPrivate) return { value, shared: LOOK_AGAIN };
    return { value, shared: snapshot ? snapshot.held : LOAD_ALONE, load };
  }

  private store(call: Call, value: unknown, entry: Entry | undefined, stamp: Stamp): unknown {
    const { storage } = this;
    if (!call.mayRestOnStale) this.stale.succeeded(call.key);
    if (stamp.view instanceof NarrowedView && stamp.view.replaces) return this.replace(call, entry, stamp);
    if (entry) return stamp.view.storeIfUnchanged(call.key, entry, stamp);
    // The source says that there is no such value any more, so the stale one must not stand in for it later.
    const isGone =
      !isWorthStoring(storage.config, value) && stamp instanceof Lookup && stamp.found === 'stale';
    return isGone && stamp.view === storage ? storage.remove(call.key) : undefined;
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
    const loads = this.loadsOf(stamp.view, plan.owner);
    const load = new SharedLoad(stamp, call, loads.get(key) ? undefined : loads);
    return load.settleBy(this.runAndStore(load, call)).then(valueOf);
  }

  private unlessUnusable({ key, plan, dependants }: Call, lookup: Lookup): Lookup {
    if (lookup.found === 'request' && isUncheckable(lookup.basis, lookup, dependants !== undefined))
      return new Lookup(lookup, undefined, 'a tracked load needs it, and its dependencies may have changed');
    const isReloading = lookup.isFresh && this.runner.nested.mayBeReload(key, plan.owner);
    return isReloading ? new Lookup(lookup, undefined, 'another method is reloading the entry') : lookup;
  }

  private loadsOf(view: View, owner: object): LoadTable {
    let owners = this.tables.get(view);
    if (!owners) this.tables.set(view, (owners = new WeakMap()));
    let table = owners.get(owner);
    if (!table) owners.set(owner, (table = new LoadTable()));
    return table;
  }
}
