import { randomBytes } from 'node:crypto';
import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import { setTimeout as sleep } from 'node:timers/promises';
import type { CacheStore, StoreCommand, StoreEntry, StoreListener, StoreRead } from '../api/cache-store.js';
import { detached } from '../context/timers.js';
import { messageOf } from '../errors.js';
import { Backlog } from './backlog.js';
import { Batcher, FlushTimer } from './batcher.js';
import { Deadlines } from './deadlines.js';
import type { LinkObserver, SpaceListener } from './link-listeners.js';
import { EntrySizes, FILL_PACING, readPacing } from './pacing.js';
import { ReadBatcher } from './read-batcher.js';
import { isRefusal } from './refusals.js';

const FIRST_RETRY = 50;
const LATER_RETRY = 400;
const RETRY_AFTER_REFUSAL = 3000;
/** A call gets one more `remoteTimeout` for each 4 MiB under way, where a key counts as 1 KiB more. */
const WEIGHT_PER_TIMEOUT = 4 * 1024 * 1024;
/** The size of replies is a guess, which must not keep callers long on a frozen store. */
const MOST_EXPECTED = 3 * WEIGHT_PER_TIMEOUT;
const weightOf = (items: number): number => 1024 * items;

/** How long one attempt to connect may take. */
export const connectTimeoutFor = (remoteTimeout: number): number => Math.max(2000, 4 * remoteTimeout);

/**
 * The one way to a remote store, and the one place that handles its faults. Nothing here rejects: a call that
 * the store failed gives undefined. The first failure opens the breaker, so a call loses one timeout at most.
 * The breaker closes only once the writes that the store missed are replayed, so no read can get past them.
 */
export class RemoteLink {
  /** Tells this link's locks from those of other processes. */
  readonly id = randomBytes(9).toString('base64url');
  /** Why the link doesn't work in full, if it doesn't. */
  trouble: string | undefined;
  private state: 'new' | 'up' | 'down' | 'closed' = 'new';
  private isHearing = false;
  /** Local copies have been kept in step without a gap. */
  private inStep = false;
  private readonly listeners = new Map<string, SpaceListener>();
  private readonly backlog = new Backlog();
  private readonly deadlines: Deadlines;
  private readonly timer = new FlushTimer(() => {
    void this.commands.flush();
    void this.reads.flush();
  });
  private readonly sizes = new EntrySizes();
  private readonly readPacing = readPacing(this.sizes);
  private readonly reads = new ReadBatcher(
    (reads) => this.sendReads(reads),
    this.timer,
    () => (this.batches === 0 ? this.readPacing : undefined),
  );
  private readonly commands = new Batcher<StoreCommand, string>(
    (commands) => this.sendCommands(commands),
    this.timer,
    () => (this.batches === 0 ? FILL_PACING : undefined),
  );
  private batches = 0;
  /** The weight of the calls under way, and the size that their replies are likely to have. */
  private underWay = 0;
  private expected = 0;
  private unawaitedWrites: Promise<unknown> | undefined;
  private retry: NodeJS.Timeout | undefined;
  private recovering: Promise<void> | undefined;

  constructor(
    private readonly store: CacheStore,
    private readonly timeout: number,
    private readonly observer: LinkObserver,
  ) {
    this.deadlines = new Deadlines(timeout);
  }

  get isUp(): boolean {
    return this.state === 'up';
  }

  /** Whether writes are reaching this process, and its own the others. */
  get isTrusted(): boolean {
    return this.inStep && this.state === 'up';
  }

  get queuedWrites(): number {
    return this.backlog.size;
  }

  listen(space: string, listener: SpaceListener): void {
    this.listeners.set(space, listener);
  }

  /** Resolves after the first attempt to connect, however that went. */
  async open(): Promise<void> {
    await detached(() => this.recover());
  }

  read(read: StoreRead): Promise<StoreEntry | undefined> {
    if (this.state !== 'up') return Promise.resolve(undefined);
    return this.unawaitedWrites
      ? this.unawaitedWrites.then(() => this.reads.add(read))
      : this.reads.add(read);
  }

  /** Gives the command's result, `''` if it has none, or undefined if the store failed. */
  execute(command: StoreCommand): Promise<string | undefined> {
    if (this.state === 'up' || this.state === 'closed') return this.commands.add(command);
    this.backlog.add(command);
    return Promise.resolve(undefined);
  }

  /** Asks whether a key is unchanged. Like a read, it stays behind this process's earlier writes. */
  check(space: string, key: string, since: string): Promise<string | undefined> {
    const ask = () => this.execute({ op: 'check', space, key, since });
    return this.unawaitedWrites ? this.unawaitedWrites.then(ask) : ask();
  }

  /** A call has had an answer and needs another round trip, which gets a timeout of its own. */
  noteProgress(): void {
    this.deadlines.extend(this.timeout);
  }

  /** Keeps later reads behind a write that its caller doesn't wait for. */
  holdReadsFor(write: Promise<unknown>): void {
    const all = Promise.all([this.unawaitedWrites, write]).then(() => {
      if (this.unawaitedWrites === all) this.unawaitedWrites = undefined;
    });
    this.unawaitedWrites = all;
  }

  /** Breaks no call into groups until `batch` ends. Its caller waits for all of its keys, so it would gain nothing. */
  async keepTogether<T>(batch: () => Promise<T>): Promise<T> {
    this.batches++;
    try {
      return await batch();
    } finally {
      this.batches--;
    }
  }

  /** Sends what is still due, and lets go of the store. */
  async close(): Promise<void> {
    await Promise.all([this.unawaitedWrites, this.commands.flush()]);
    if (this.state !== 'up') {
      // An attempt under way may be stuck, and holds the writes that it is replaying.
      this.deadlines.abort(new Error('the app closed'));
      await this.recovering;
      clearTimeout(this.retry);
      if (this.backlog.size > 0) await this.recover(4 * this.timeout);
    }
    this.state = 'closed';
    clearTimeout(this.retry);
    this.deadlines.abort(new Error('the app closed'));
    await this.guard(() => this.store.close(), this.timeout).catch(() => undefined);
    this.deadlines.abort(new Error('the app closed'));
  }

  private guard<T>(call: () => Promise<T>, ms: number): Promise<T> {
    try {
      return this.deadlines.watch(Promise.resolve(call()), ms);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  private allowance(weight: number): number {
    return this.timeout * (1 + Math.floor(weight / WEIGHT_PER_TIMEOUT));
  }

  private async sendReads(reads: StoreRead[]): Promise<StoreEntry[] | undefined> {
    if (this.state !== 'up') return undefined;
    const weight = weightOf(reads.length);
    const expected = this.sizes.expectedOf(reads);
    this.underWay += weight;
    this.expected += expected;
    const within = this.allowance(this.underWay + Math.min(this.expected, MOST_EXPECTED));
    try {
      const entries = await this.guard(() => this.store.read(reads), within);
      reads.forEach(({ space, key }, place) => {
        if (key !== undefined) this.sizes.note(space, entries[place]?.value?.length ?? 0);
      });
      return entries;
    } catch (error) {
      return void this.trip(messageOf(error));
    } finally {
      this.underWay -= weight;
      this.expected -= expected;
    }
  }

  private async sendCommands(commands: StoreCommand[]): Promise<string[] | undefined> {
    if (this.state === 'closed') {
      const late = new Backlog();
      for (const command of commands) late.add(command);
      return void (late.size > 0 && (await this.observer.wroteLate(late.take())));
    }
    let weight = weightOf(commands.length);
    for (const command of commands) {
      if (command.op !== 'set') continue;
      weight += command.value.length;
      this.sizes.note(command.space, command.value.length);
    }
    const within = this.allowance((this.underWay += weight));
    const inTimeUntil = this.state === 'up' ? performance.now() + within : 0;
    try {
      if (this.state !== 'up') throw new Error('the breaker is open');
      const results = await this.guard(() => this.store.execute(commands, within), within);
      return commands.map((_, index) => results[index] ?? '');
    } catch (error) {
      for (const command of commands) this.backlog.add(command);
      this.trip(messageOf(error));
      // A put has no condition but its deadline. Its caller waits that out, so it can't land after it resolved.
      const left = inTimeUntil - performance.now();
      if (left > 0 && commands.some((command) => command.op === 'set' && !command.since))
        await sleep(left + 1);
      return undefined;
    } finally {
      this.underWay -= weight;
    }
  }

  private trip(reason: string): void {
    if (this.state !== 'up') return;
    this.deadlines.abort(new Error(reason));
    this.goDown(reason, FIRST_RETRY);
  }

  private goDown(reason: string, retryIn: number): void {
    if (this.state === 'closed') return;
    if (this.state !== 'down') this.observer.breakerChanged(true);
    this.state = 'down';
    this.setTrouble(reason);
    clearTimeout(this.retry);
    this.retry = detached(() => setTimeout(() => void (this.recovering = this.recover()), retryIn).unref());
  }

  private async recover(connectTimeout = connectTimeoutFor(this.timeout)): Promise<void> {
    let replay: StoreCommand[] = [];
    try {
      await this.guard(() => this.store.connect(this.storeListener), connectTimeout);
      // Writes that come during a replay wait for the next. The last few go out ahead of the first reads.
      for (let rounds = 0; rounds < 2 && (replay = this.backlog.take()).length > 0; rounds++) {
        const within = Math.max(connectTimeout, this.allowance(weightOf(replay.length)));
        await this.guard(() => this.store.execute(replay, within), within);
      }
      replay = [];
      // A store that is up but too slow would open the breaker again with the first call.
      const [space = ''] = this.listeners.keys();
      if (this.state === 'down')
        await this.guard(() => this.store.read([{ space, key: '', withLife: false }]), this.timeout);
    } catch (error) {
      for (const command of replay) this.backlog.add(command);
      this.setInStep(false);
      return this.goDown(messageOf(error), isRefusal(messageOf(error)) ? RETRY_AFTER_REFUSAL : LATER_RETRY);
    }
    if (this.state === 'closed') return;
    if (this.state === 'down') this.observer.breakerChanged(false);
    this.state = 'up';
    const rest = this.backlog.take();
    if (rest.length > 0) this.holdReadsFor(Promise.all(rest.map((command) => this.execute(command))));
    this.resumeIfWhole();
  }

  private resumeIfWhole(): void {
    if (this.state !== 'up' || !this.isHearing) return;
    this.setInStep(true);
    this.setTrouble(undefined);
  }

  private setInStep(inStep: boolean): void {
    if (this.inStep === inStep) return;
    this.inStep = inStep;
    for (const listener of this.listeners.values()) listener.changed(undefined, false);
  }

  private setTrouble(reason: string | undefined): void {
    const changed = (reason === undefined) !== (this.trouble === undefined);
    this.trouble = reason;
    if (changed && this.state !== 'closed') this.observer.troubleChanged(reason);
  }

  private readonly storeListener: StoreListener = {
    changed: (space, keys) => this.listeners.get(space)?.changed(keys, true),
    unlocked: (space, keys) => this.listeners.get(space)?.unlocked?.(keys),
    failed: (reason) => this.trip(reason),
    hearing: () => {
      this.isHearing = true;
      this.resumeIfWhole();
    },
    deaf: (reason) => {
      this.isHearing = false;
      this.setInStep(false);
      if (this.state !== 'down') this.setTrouble(reason);
    },
  };
}
