import { setTimeout } from 'node:timers/promises';
import type { Redis } from 'ioredis';
import { type HistoryNode, REMOTE_TIMEOUT } from './history-node.js';
import type { Oracle } from './oracle.js';
import type { Random } from './random.js';

export const LINK_FAULTS = ['cut', 'mute', 'hold', 'delay'] as const;

const pause = (ms: number, signal: AbortSignal) => setTimeout(ms, undefined, { signal }).catch(() => {});

/** Breaks and mends one node's link until `signal` aborts. Each kind of fault comes in turn, from `first` on. */
export async function disturbLink(
  node: HistoryNode,
  first: number,
  oracle: Oracle,
  random: Random,
  signal: AbortSignal,
  count: (fault: string) => void,
) {
  // Some faults must outlast the two seconds of G4, and some calms the three of G6.
  const span = () => (random.chance(20) ? 2400 + random.below(1500) : 20 + random.below(600));
  for (let turn = first; ; turn++) {
    await pause(turn === first ? 300 : 400 + span(), signal);
    if (signal.aborted) return;
    const fault = LINK_FAULTS[turn % LINK_FAULTS.length];
    const filter = random.chance(40) ? ({ only: 'subscribers' } as const) : {};
    oracle.linkChanged(node, false);
    node.isReadOnly = random.chance(40);
    if (fault === 'delay') node.relay.delay(random.below(REMOTE_TIMEOUT * (filter.only ? 8 : 1)), filter);
    else node.relay[fault](filter);
    count(fault);
    await pause(span(), signal);
    node.relay.restore();
    node.isReadOnly = false;
    oracle.linkChanged(node, true);
  }
}

/** Takes keys and scripts from Redis until `signal` aborts, as eviction and an operator would. */
export async function disturbServer(client: Redis, random: Random, signal: AbortSignal) {
  while (!signal.aborted) {
    if (random.chance(10)) await client.script('FLUSH');
    else await client.unlink((await client.randomkey()) ?? 'none');
    await pause(random.below(200), signal);
  }
}
