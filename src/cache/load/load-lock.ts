import { performance } from 'node:perf_hooks';
import { tenureOf } from '../config/load-settings.js';
import { CacheError } from '../errors.js';
import type { RemoteTier } from '../remote/remote-tier.js';
import type { Lookup } from '../storage/view.js';
import { LOAD_LOCK, type Wakeups } from '../storage/wakeups.js';
import type { Call } from './call.js';

/** Waiters are woken by a broadcast. They also look for themselves, ever less often, in case the holder died. */
const FIRST_POLL = 100;
const LONGEST_POLL = 1000;

let serials = 0;

export function waitTimeout({ plan }: Call): CacheError {
  const message = `${plan.method} waited ${plan.protection.timeout} ms for another call's load of the same key.`;
  return new CacheError('CACHE_WAIT_TIMEOUT', message);
}

/** The right to be the one process that loads a key. Its token carries its stamp, so a write voids it. */
export class LoadLock {
  private readonly lock: string;
  private readonly serial = ++serials;
  private token: string | undefined;

  constructor(
    private readonly remote: RemoteTier,
    private readonly wakeups: Wakeups,
    private readonly call: Call,
  ) {
    this.lock = LOAD_LOCK + call.key;
  }

  /** Waits until there is a fresh value or it is this call's turn to load, and gives the latest lookup. */
  async acquire(lookup: Lookup): Promise<Lookup> {
    const { call, remote } = this;
    const { timeout, onTimeout } = call.plan.protection;
    const startedAt = performance.now();
    for (
      let poll = FIRST_POLL;
      !lookup.isFresh && lookup.remote !== undefined;
      poll = Math.min(2 * poll, LONGEST_POLL)
    ) {
      const alarm = this.wakeups.watch(call.key);
      try {
        const holder = await this.take(lookup);
        // A holder in this process may be this call's own caller.
        const mayLoad = !holder || holder.startsWith(`${remote.link.id} `);
        const waited = performance.now() - startedAt;
        // The last holder may have stored the value just before it let go.
        if (mayLoad || waited >= 2 * timeout) return await lookup.view.lookup(call.key, call);
        if (waited >= timeout && onTimeout === 'throw') throw waitTimeout(call);
        call.onWait?.();
        await alarm.wait(Math.min(poll, timeout - (waited % timeout) + 1));
      } finally {
        alarm.cancel();
      }
      lookup = await lookup.view.lookup(call.key, call);
    }
    return lookup;
  }

  release(): void {
    const { remote, lock, token } = this;
    if (token === undefined) return;
    void remote.unlock(lock, token, true);
    this.wakeups.wake([this.call.key]);
  }

  /** Gives the token that holds the lock afterwards, if the store could tell. */
  private async take({ remote: stamp, remoteTags: tagStamp = '' }: Lookup): Promise<string | undefined> {
    const { remote, call } = this;
    const token = `${remote.link.id} ${this.serial} ${stamp} ${tagStamp}`;
    const life = tenureOf(call.plan.protection);
    const lock = (replaces?: string) => remote.lock(this.lock, token, life, replaces);
    let holder = await lock();
    if (holder && holder !== token) {
      const [, , heldStamp = '?', heldTagStamp] = holder.split(' ');
      const stands =
        heldTagStamp === tagStamp && (heldStamp === stamp || (await remote.isUnchanged(call.key, heldStamp)));
      if (!stands) holder = await lock(holder);
    }
    // Without an answer, the store may have granted it all the same.
    if (holder === token || holder === undefined) this.token = token;
    return holder;
  }
}
