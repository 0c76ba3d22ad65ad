import { ok } from 'node:assert/strict';
import type { CacheStore, StoreCommand, StoreEntry, StoreListener } from '../../../cache/index.js';

/** Cases by name. Each gets two connections to the same data. */
export type Cases = Record<string, (a: StoreDriver, b: StoreDriver) => Promise<void>>;

type Command<Op> = Extract<StoreCommand, { op: Op }>;

/** The life, in milliseconds, of what must outlast a case. */
export const LONG = 60_000;
/** The life of what a case waits to see expire. */
export const SHORT = 50;
/** A `within` that has run out before the command arrives. */
const TOO_LATE = -1000;
const IN_TIME = 10_000;

/** One connection to a store, with a short form of each command. */
export class StoreDriver {
  /** What the listener was told about this space, as `changed a`, `cleared` or `unlocked a`. */
  readonly heard: string[] = [];
  isHearing = false;

  private readonly listener: StoreListener = {
    changed: (space, keys) => this.note(space, keys?.map((key) => `changed ${key}`) ?? ['cleared']),
    unlocked: (space, keys) =>
      this.note(
        space,
        keys.map((key) => `unlocked ${key}`),
      ),
    hearing: () => (this.isHearing = true),
    deaf: () => (this.isHearing = false),
    failed: () => undefined,
  };

  constructor(
    readonly store: CacheStore,
    readonly space: string,
    private readonly within = IN_TIME,
  ) {}

  /** The same connection, in a space whose name starts with this one's. */
  get neighbour(): StoreDriver {
    return new StoreDriver(this.store, `${this.space}-pages`);
  }

  /** The same connection, with commands that are never in time. */
  get late(): StoreDriver {
    return new StoreDriver(this.store, this.space, TOO_LATE);
  }

  async connect(): Promise<this> {
    await this.store.connect(this.listener);
    return this;
  }

  async read(key: string | undefined, withLife = false): Promise<StoreEntry> {
    const [entry] = await this.store.read([{ space: this.space, key, withLife }]);
    ok(entry, '`read` must give an answer for each read');
    return entry;
  }

  async get(key: string): Promise<string | undefined> {
    return (await this.read(key)).value;
  }

  async life(key: string): Promise<number> {
    return (await this.read(key, true)).life ?? NaN;
  }

  /** Without a key, the stamp of the whole space. */
  async stamp(key?: string): Promise<string> {
    const { stamp } = await this.read(key);
    ok(stamp, 'a working store must give a stamp with each read');
    return stamp;
  }

  /** An unconditional write, unless `changes` say otherwise. */
  setCommand(key: string, value: string, changes: Partial<Command<'set'>> = {}): StoreCommand {
    const { space } = this;
    return {
      op: 'set',
      space,
      key,
      value,
      life: LONG,
      since: undefined,
      isWrite: true,
      announce: false,
      ...changes,
    };
  }

  set(key: string, value: string, changes?: Partial<Command<'set'>>) {
    return this.run(this.setCommand(key, value, changes));
  }

  /** Stores as a load does: under a stamp, and not as a write. */
  fill(key: string, value: string, since: string) {
    return this.set(key, value, { since, isWrite: false });
  }

  remove(key: string, announce = false) {
    return this.run({ op: 'remove', space: this.space, key, announce });
  }

  clear(keep: Command<'clear'>['keep'] = [], announce = false) {
    return this.run({ op: 'clear', space: this.space, keep, announce });
  }

  async isUnchanged(key: string, since: string): Promise<boolean> {
    return (await this.run({ op: 'check', space: this.space, key, since })) === 'unchanged';
  }

  mark(key: string, value: string, life = LONG, since?: string) {
    return this.run({ op: 'mark', space: this.space, key, value, life, since });
  }

  lock(key: string, token: string, life = LONG, replaces?: string) {
    return this.run({ op: 'lock', space: this.space, key, token, life, replaces });
  }

  unlock(key: string, token: string, announce = false) {
    return this.run({ op: 'unlock', space: this.space, key, token, announce });
  }

  runAll(commands: readonly StoreCommand[]): Promise<(string | undefined)[]> {
    return this.store.execute(commands, this.within);
  }

  private async run(command: StoreCommand): Promise<string | undefined> {
    return (await this.runAll([command]))[0];
  }

  private note(space: string, events: string[]): void {
    if (space === this.space) this.heard.push(...events);
  }
}
