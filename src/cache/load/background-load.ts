import { detached, Timer } from '../background.js';
import type { CacheState } from '../cache-state.js';
import { messageOf } from '../errors.js';
import { type Call, hasSameKey } from './call.js';

/** A call to be repeated later, with the `keyScope` that it was made in. */
export interface Replay {
  readonly call: Call;
  readonly scope: string | undefined;
}

export function replayOf(state: CacheState, { key, plan, args, target }: Call): Replay {
  return {
    call: { key, plan, args: [...args], target },
    scope: state.config.scoped ? state.scope() : undefined,
  };
}

/**
 * Runs `work` outside every request and transaction, inside the replay's scope. Gives false if the call now has
 * another key there, and `work` did not run. It resolves after `timeout` at the latest, and never rejects.
 */
export function runInBackground(
  state: CacheState,
  { call, scope }: Replay,
  timeout: number,
  work: () => Promise<void>,
): Promise<boolean> {
  const { method } = call.plan;
  const { runInScope } = state.manager;
  state.nested.reloads.add(call);
  const done = new Promise<boolean>((resolve) => {
    const timer = new Timer(() => resolve(true)).start(timeout);
    const end = (ran: boolean): void => (timer.stop(), resolve(ran));
    const fail = (error: unknown): void => {
      state.observer.warn(
        method,
        'background',
        `a background load failed, and the entry stays: ${messageOf(error)}`,
      );
      end(true);
    };
    const guarded = async (): Promise<void> => {
      if (hasSameKey(state, call)) return work().then(() => end(true), fail);
      const advice =
        'The key must follow from the arguments and `keyScope` alone, and no one may change the arguments';
      state.observer.warn(
        method,
        'key',
        `a background load was dropped, since its key came out differently. ${advice}.`,
      );
      end(false);
    };
    detached(() => {
      Promise.resolve()
        .then(() => (scope === undefined || !runInScope ? guarded() : runInScope(scope, guarded)))
        .catch(fail);
    });
  });
  return done.finally(() => state.nested.reloads.delete(call));
}
