import { clearTimeout, setTimeout } from 'node:timers';
import { type Key, parseKey } from '../keys/key.js';

/** Starts the name of the lock that a load holds on its key. */
export const LOAD_LOCK = 'load:';

/** Notes whether anything has happened to a key since it was made. */
export interface Alarm {
  /** Resolves once something has, or after `ms`. */
  wait(ms: number): Promise<void>;
  cancel(): void;
}

/** Wakes the calls that wait for another process's load, when it ends or a write voids it. */
export class Wakeups {
  private readonly alarms = new Map<Key, Set<() => void>>();

  watch(key: Key): Alarm {
    let ring!: () => void;
    const rung = new Promise<void>((resolve) => (ring = resolve));
    const alarms = this.alarms.get(key) ?? new Set();
    this.alarms.set(key, alarms.add(ring));
    return {
      wait: (ms) => {
        const timer = setTimeout(ring, ms);
        return rung.then(() => clearTimeout(timer));
      },
      cancel: () => {
        if (alarms.delete(ring) && alarms.size === 0) this.alarms.delete(key);
      },
    };
  }

  /** Wakes the waiters of `keys`, or all. */
  wake(keys: readonly Key[] | undefined): void {
    if (this.alarms.size === 0) return;
    for (const key of keys ?? this.alarms.keys()) this.alarms.get(key)?.forEach((ring) => ring());
  }

  unlocked(locks: readonly string[]): void {
    this.wake(
      locks
        .filter((lock) => lock.startsWith(LOAD_LOCK))
        .map((lock) => parseKey(lock.slice(LOAD_LOCK.length))),
    );
  }
}
