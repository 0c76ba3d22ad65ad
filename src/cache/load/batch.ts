import { setImmediate } from 'node:timers';
import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import { currentFrame, type OuterLoad } from '../storage/frames.js';
import { ABANDONED, type Call } from './call.js';
import { loadBeneath, runJointly } from './joint-load.js';

/** One id of a batch. */
export interface BatchMember {
  /** Undefined if it can't be cached. */
  readonly key: Key | undefined;
  /** The arguments of a call for this id alone. */
  readonly args: unknown[];
}

/** A member that waits for the fetch. */
interface Gathered {
  readonly index: number;
  readonly load: OuterLoad | undefined;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** Loads some members with one call, and gives their values in the same order. */
export type BatchFetch<Member> = (members: Member[]) => Promise<unknown[]>;

/**
 * Sends each member down the ordinary load path, and gathers those that end up loading into one fetch. That
 * starts once every member has hit, is waiting for another's load, or needs loading, so batches never wait for
 * each other in a circle. The remote link already sends the members' commands together.
 */
export function loadBatch<Member extends BatchMember>(
  members: readonly Member[],
  /** Has `MISS` for each member to load, and takes its value. */
  values: unknown[],
  compute: (call: Omit<Call, 'plan' | 'target'>) => Promise<unknown>,
  fetch: BatchFetch<Member>,
): Promise<unknown[]> {
  const missing = [...values.keys()].filter((index) => values[index] === MISS);
  let undecided = missing.length;
  let gathered: Gathered[] = [];
  const caller = currentFrame();

  async function fetchGathered(): Promise<void> {
    const batch = gathered.sort((a, b) => a.index - b.index);
    gathered = [];
    if (batch.length === 0) return;
    const loads = batch.flatMap(({ load }) => load ?? []);
    try {
      const fetched = await runJointly(loads, caller, () => fetch(batch.map(({ index }) => members[index]!)));
      batch.forEach(({ resolve }, place) => resolve(fetched[place]));
    } catch (error) {
      for (const { reject } of batch) reject(error);
    }
  }

  function load({ key, args }: Member, index: number): Promise<unknown> {
    let isDecided = false;
    const decide = (): void => {
      if (isDecided) return;
      isDecided = true;
      if (--undecided === 0) void fetchGathered();
    };
    const run = (): Promise<unknown> =>
      new Promise((resolve, reject) => {
        // Members whose wait came to nothing load later, together with those that woke at the same time.
        if (gathered.push({ index, load: loadBeneath(caller), resolve, reject }) === 1 && undecided === 0)
          setImmediate(() => void fetchGathered());
        decide();
      });
    const read = key === undefined ? run() : compute({ key, args, run, onWait: decide });
    read.then(decide, decide);
    return read.then((value) => (values[index] = value === ABANDONED ? undefined : value));
  }

  return Promise.all(missing.map((index) => load(members[index]!, index))).then(() => values);
}
