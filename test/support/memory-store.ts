import type { CacheStore, StoreCommand, StoreListener, StoreRead } from 'nestjs-method-cache';

/** Texts that expire. */
class Shelf {
  private readonly items = new Map<string, { text: string; until: number }>();

  get(key: string) {
    return this.lifeOf(key) > 0 ? this.items.get(key).text : undefined;
  }

  lifeOf(key: string) {
    return (this.items.get(key)?.until ?? 0) - Date.now();
  }

  set(key: string, text: string, life: number) {
    this.items.set(key, { text, until: Date.now() + life });
    return text;
  }

  delete(key: string) {
    this.items.delete(key);
  }
}

/** Writes are numbered, and a stamp is the number of the last one. */
class Space {
  entries = new Shelf();
  readonly locks = new Shelf();
  lastWrite = 0;
  private lastClear = 0;
  private readonly writes = new Map<string, number>();

  isUnchanged(key: string, since: string) {
    return Math.max(this.lastClear, this.writes.get(key) ?? 0) <= Number(since);
  }

  record(key: string) {
    this.writes.set(key, ++this.lastWrite);
  }

  clear() {
    this.entries = new Shelf();
    this.writes.clear();
    this.lastClear = ++this.lastWrite;
  }
}

/** What several `MemoryStore`s share, as processes share a server. */
export class MemoryServer {
  readonly listeners = new Map<MemoryStore, StoreListener>();
  /** While true, every call rejects. */
  isDown = false;
  private readonly spaces = new Map<string, Space>();

  space(name: string) {
    if (!this.spaces.has(name)) this.spaces.set(name, new Space());
    return this.spaces.get(name);
  }
}

/** A `CacheStore` for tests. It never frees expired entries. */
export class MemoryStore implements CacheStore {
  constructor(readonly server = new MemoryServer()) {}

  async connect(listener: StoreListener) {
    this.expectUp();
    this.server.listeners.set(this, listener);
    listener.hearing();
  }

  async read(reads: readonly StoreRead[]) {
    this.expectUp();
    return reads.map(({ space, key }) => {
      const { entries, lastWrite } = this.server.space(space);
      return { value: entries.get(key), life: entries.lifeOf(key), stamp: String(lastWrite) };
    });
  }

  async execute(commands: readonly StoreCommand[], within: number) {
    this.expectUp();
    return commands.map((command) => {
      const result = this.apply(command, this.server.space(command.space), within > 0);
      if ('announce' in command && command.announce) this.announce(command);
      return result;
    });
  }

  async close() {
    this.server.listeners.delete(this);
  }

  private apply(command: StoreCommand, space: Space, isInTime: boolean): string | undefined {
    const { entries, locks } = space;
    switch (command.op) {
      case 'set': {
        const { key, since } = command;
        if (!(since === undefined ? isInTime : space.isUnchanged(key, since))) return 'refused';
        entries.set(key, command.value, command.life);
        if (command.isWrite) space.record(key);
        return 'stored';
      }
      case 'remove':
        entries.delete(command.key);
        return void space.record(command.key);
      case 'clear': {
        const kept = command.keep.filter(({ key, since }) => space.isUnchanged(key, since));
        space.clear();
        return void kept.forEach(({ key, value, life }) => space.entries.set(key, value, life));
      }
      case 'check':
        return space.isUnchanged(command.key, command.since) ? 'unchanged' : undefined;
      case 'mark': {
        const { key, since } = command;
        if (since !== undefined && !space.isUnchanged(key, since)) return undefined;
        return entries.set(
          key,
          entries.get(key) ?? command.value,
          Math.max(command.life, entries.lifeOf(key)),
        );
      }
      case 'lock': {
        const holder = locks.get(command.key);
        const isFree = holder === undefined || holder === command.replaces;
        return isFree && isInTime ? locks.set(command.key, command.token, command.life) : holder;
      }
      case 'unlock':
        if (locks.get(command.key) === command.token) locks.delete(command.key);
    }
  }

  private announce(command: StoreCommand) {
    for (const [store, listener] of this.server.listeners) {
      if (store === this) continue;
      if (command.op === 'unlock') listener.unlocked(command.space, [command.key]);
      else listener.changed(command.space, command.op === 'clear' ? undefined : [command.key]);
    }
  }

  private expectUp() {
    if (this.server.isDown) throw new Error('the memory server is down');
  }
}
