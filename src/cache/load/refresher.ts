import type { Refresh } from '../config/load-settings.js';
import { Timer } from '../context/timers.js';
import type { Key } from '../keys/key.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import type { Storage } from '../storage/storage.js';
import type { Lookup } from '../storage/view.js';
import type { BackgroundLoads, SavedCall } from './background-loads.js';
import { ABANDONED, type Call } from './call.js';
import type { MethodRunner } from './method-runner.js';
import type { OuterLoads } from './outer-loads.js';
import { isAborted } from './signals.js';

const MAX_TASKS = 10_000;
const MAX_RUNNING = 8;
/** This many ids of a batch method count as one running load. */
const IDS_PER_LOAD = 128;
/** On a fake clock, an unread key with no idle limit stops after this many refreshes. A read starts it again. */
const MAX_RUSHED_ROUNDS = 2000;

interface Task extends SavedCall {
  readonly refresh: Refresh;
  readonly timer: Timer;
  readAt: number;
  dueAt: number;
}

const weightOf = ({ call }: Task): number => (call.plan.isBatch ? 1 / IDS_PER_LOAD : 1);

function isIdle({ readAt, refresh: { idleLimit, interval }, timer }: Task): boolean {
  // Rounds are counted too, since a test may fake the timers and not `Date`.
  const maxRounds = idleLimit === Infinity ? MAX_RUSHED_ROUNDS : idleLimit / interval + 1;
  return Date.now() - readAt > idleLimit || timer.rushes > maxRounds;
}

/** Keeps the keys in use of one cache fresh. A lock that lasts the interval makes one process do it for all. */
export class Refresher {
  private readonly tasks = new Map<Key, Task>();
  private readonly due = new Set<Task>();
  private running = 0;

  constructor(
    private readonly storage: Storage,
    private readonly runner: MethodRunner,
    private readonly outerLoads: OuterLoads,
    private readonly background: BackgroundLoads,
    private readonly observer: CacheObserver,
  ) {}

  get size(): number {
    return this.tasks.size;
  }

  /** Notes a read of the key, and says whether it has a task. */
  touch(key: Key): boolean {
    const task = this.tasks.get(key);
    if (!task) return false;
    task.readAt = Date.now();
    task.timer.rushes = 0;
    return true;
  }

  add(call: Call, refresh: Refresh): void {
    if (this.tasks.size >= MAX_TASKS) {
      const message = `${MAX_TASKS} keys are being refreshed, so further keys just expire. Shorten \`stopRefreshAfterLastAccess\`.`;
      return this.observer.warn(call.plan.method, 'refresh limit', message);
    }
    const timer = new Timer(() => this.fallDue(task));
    const task: Task = { ...this.background.save(call), refresh, timer, readAt: Date.now(), dueAt: 0 };
    this.tasks.set(call.key, task);
    this.schedule(task);
  }

  /** Ends the tasks of `keys`, or all. */
  end(keys: Iterable<Key> = this.tasks.keys()): void {
    if (this.tasks.size === 0) return;
    for (const key of keys) {
      const task = this.tasks.get(key);
      if (!task) continue;
      task.timer.stop();
      this.due.delete(task);
      this.tasks.delete(key);
    }
  }

  private schedule(task: Task): void {
    task.dueAt = Date.now() + task.refresh.interval;
    task.timer.start(task.refresh.interval);
  }

  /** The ids of a batch method that are nearly due come along, so that they share a call. */
  private fallDue(task: Task): void {
    const { call, refresh, dueAt, timer } = task;
    const isNear = (other: Task): boolean =>
      other.call.plan === call.plan && other.dueAt <= dueAt + refresh.interval / 10;
    for (const one of call.plan.isBatch ? [...this.tasks.values()].filter(isNear) : [task]) {
      if (one !== task) one.timer.rushes = timer.rushes && one.timer.rushes + 1;
      one.timer.stop();
      one.dueAt = Infinity;
      this.due.add(one);
    }
    this.runDue();
  }

  private runDue(): void {
    for (const task of this.due) {
      if (this.running >= MAX_RUNNING) return;
      this.due.delete(task);
      if (isIdle(task)) this.finish(task, false);
      else void this.run(task);
    }
  }

  private async run(task: Task): Promise<void> {
    let isWanted = true;
    let isOverdue = false;
    this.running += weightOf(task);
    const ran = await this.background.run(task, task.refresh.lockTimeout, async () => {
      const refresh = () => this.refresh(task, () => isOverdue);
      isWanted = await (task.call.plan.isBatch ? this.storage.asBatch(refresh) : refresh());
    });
    isOverdue = true;
    this.running -= weightOf(task);
    this.finish(task, ran && isWanted);
    this.runDue();
  }

  private finish(task: Task, goesOn: boolean): void {
    if (this.tasks.get(task.call.key) !== task) return;
    if (goesOn) this.schedule(task);
    else this.end([task.call.key]);
  }

  /** Gives false if the entry is gone, since a refresh must not bring back what was removed. */
  private async refresh({ call, refresh }: Task, isOverdue: () => boolean): Promise<boolean> {
    const { storage } = this;
    const { remote } = storage;
    if (!remote)
      return (
        (storage.local?.has(call.key) ?? false) &&
        this.reload(call, await storage.inspect(call.key), isOverdue)
      );

    const lookup = await storage.lookupRemote(call.key, false, call);
    if (!lookup.found) return lookup.remote === undefined;
    if (!(await remote.takeTurn(`refresh:${call.key}`, refresh.lockTimeout))) {
      if (!storage.config.syncLocal) storage.local?.delete(call.key);
      return true;
    }
    try {
      return await this.reload(call, lookup, isOverdue);
    } finally {
      if (!isOverdue()) await remote.takeTurn(`refresh:${call.key}`, refresh.interval);
    }
  }

  /** An overdue result is dropped, since a later refresh may have stored a newer one. */
  private async reload(call: Call, old: Lookup, isOverdue: () => boolean): Promise<boolean> {
    const { storage, runner } = this;
    const attempt = { ...call, args: [...call.args], asOuter: await this.outerLoads.begin(call.key, old) };
    const value = await runner.run(attempt);
    if (value === ABANDONED || isOverdue() || attempt.mayRestOnStale || isAborted(attempt.args)) return true;
    const { entry } = runner.prepare(attempt, value);
    if (attempt.asOuter?.unfit) return true;
    // The source no longer gives a value to cache, so the old one is wrong.
    if (!entry) return (await storage.remove(call.key), false);
    const { remote, sources, broadcaster } = storage;
    // Only a tracked entry can be built on a local one and outlive it.
    const isWrite = (remote !== undefined || sources.isTracking) && !this.isSame(old, value);
    const isStored = await storage.storeIfUnchanged(
      call.key,
      entry,
      old,
      isWrite ? 'changed refresh' : 'unchanged refresh',
    );
    if (isStored && isWrite && !remote) await broadcaster?.remove(call.key);
    return true;
  }

  private isSame(old: Lookup, value: unknown): boolean {
    try {
      return old.found !== undefined && this.storage.values.same(old.value, value);
    } catch {
      return false;
    }
  }
}
