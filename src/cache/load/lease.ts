import { performance } from 'node:perf_hooks';
import { tenureOf } from '../config/load-settings.js';
import { CacheError } from '../errors.js';
import type { RemoteTier } from '../remote/remote-tier.js';
import { LOAD_LOCK, type Wakeups } from '../remote/wakeups.js';
import { isFresh, type Lookup } from '../storage/storage.js';
import type { Call } from './call.js';

/** Waiters are woken by a notice. They also look for themselves, ever less often, in case the holder died. */
const FIRST_POLL = 100;
const LONGEST_POLL = 1000;

let leases = 0;

export function waitTimeout({ plan }: Call): CacheError {
  const message = `${plan.method} waited ${plan.protection.timeout} ms for another call's load of the same key.`;
  return new CacheError('CACHE_WAIT_TIMEOUT', message);
}

/** The right to be the one process that loads a key. Its token carries its ticket, so a write voids it. */
export class Lease {
  private readonly lock: string;
  private readonly serial = ++leases;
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
      !isFresh(lookup) && lookup.stamp !== undefined;
      poll = Math.min(2 * poll, LONGEST_POLL)
    ) {
      const alarm = this.wakeups.watch(call.key);
      try {
        const holder = await this.take(lookup);
        // A holder in this process may be this call's own caller.
        const mayLoad = !holder || holder.startsWith(`${remote.link.id} `);
        const waited = performance.now() - startedAt;
        // The last holder may have stored the value just before it let go.
        if (mayLoad || waited >= 2 * timeout) return await lookup.storage.lookup(call.key);
        if (waited >= timeout && onTimeout === 'throw') throw waitTimeout(call);
        call.onWait?.();
        await alarm.wait(Math.min(poll, timeout - (waited % timeout) + 1));
      } finally {
        alarm.cancel();
      }
      lookup = await lookup.storage.lookup(call.key);
    }
    return lookup;
  }

  release(): void {
    const { remote, lock, token } = this;
    if (token === undefined) return;
    void remote.link.execute({ op: 'unlock', space: remote.space, key: lock, token, announce: true });
    this.wakeups.wake([this.call.key]);
  }

  /** Gives the token that holds the lease afterwards, if the store could tell. */
  private async take({ stamp, tagStamp = '' }: Lookup): Promise<string | undefined> {
    const { remote, call } = this;
    const token = `${remote.link.id} ${this.serial} ${stamp} ${tagStamp}`;
    const life = tenureOf(call.plan.protection);
    const lock = (replaces?: string) =>
      remote.link.execute({ op: 'lock', space: remote.space, key: this.lock, token, life, replaces });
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
