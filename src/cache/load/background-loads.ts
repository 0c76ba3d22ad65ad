import type { CacheManagerOptions } from '../api/options.js';
import { detached, Timer } from '../context/timers.js';
import { messageOf } from '../errors.js';
import type { ScopedKeys } from '../keys/scoped-keys.js';
import type { CacheObserver } from '../observe/cache-observer.js';
import { type Call, hasSameKey } from './call.js';
import type { NestedReads } from './nested-reads.js';
import { isAborted, withFreshSignals } from './signals.js';

/** A call to be repeated later, with the scope that it was made in. */
export interface SavedCall {
  readonly call: Call;
  readonly scope: string | undefined;
}

const KEY_CHANGED =
  'a background load was dropped, since its key came out differently. The key must follow from the arguments and `keyScope` alone, and no one may change the arguments.';

/** Repeats calls for refresh and `verify`, outside every request and transaction. */
export class BackgroundLoads {
  constructor(
    private readonly keys: ScopedKeys,
    private readonly nested: NestedReads,
    private readonly observer: CacheObserver,
    private readonly runInScope: CacheManagerOptions['runInScope'],
  ) {}

  save({ key, plan, args, target }: Call): SavedCall {
    return { call: { key, plan, args: withFreshSignals(args), target }, scope: this.keys.scope() };
  }

  /**
   * Runs `work` in the call's scope. Gives false if the call is aborted or has another key there, and `work` did not run. It
   * resolves after `timeout` at the latest, and never rejects.
   */
  run({ call, scope }: SavedCall, timeout: number, work: () => Promise<void>): Promise<boolean> {
    const { nested, observer, runInScope } = this;
    const { method } = call.plan;
    nested.reloads.add(call);
    const done = new Promise<boolean>((resolve) => {
      const timer = new Timer(() => resolve(true)).start(timeout);
      const end = (ran: boolean): void => (timer.stop(), resolve(ran));
      const fail = (error: unknown): void => {
        observer.warn(
          method,
          'background',
          `a background load failed, and the entry stays: ${messageOf(error)}`,
        );
        end(true);
      };
      const guarded = async (): Promise<void> => {
        // The signal is inside an instance, so it could not be replaced. A later read saves its own call.
        if (isAborted(call.args)) return end(false);
        if (hasSameKey(this.keys, call)) return work().then(() => end(true), fail);
        observer.warn(method, 'key', KEY_CHANGED);
        end(false);
      };
      detached(() => {
        Promise.resolve()
          .then(() => (scope === undefined || !runInScope ? guarded() : runInScope(scope, guarded)))
          .catch(fail);
      });
    });
    return done.finally(() => nested.reloads.delete(call));
  }
}
