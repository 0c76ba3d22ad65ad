import { isObservable } from 'rxjs';
import { Frame, isThenable, started } from '../cache/index.js';
import { subscribeInFrames } from './advice/subscribe-in-frames.js';

function runInMode<T>(mode: 'bypass' | 'refresh', fn: () => T): T {
  const open = (): Frame => new Frame({ mode });
  const frame = open();
  let result: unknown;
  try {
    result = frame.run(() => started(fn()));
  } catch (error) {
    frame.close();
    throw error;
  }
  if (isObservable(result)) return subscribeInFrames(frame, open, result) as T;
  if (isThenable(result)) return Promise.resolve(result).finally(() => frame.close()) as T;
  frame.close();
  return result as T;
}

/**
 * Runs `fn`, beneath which cached methods neither read nor store entries. Writes apply as usual. It lasts until
 * the promise or the Observable that `fn` returns has ended.
 *
 * @example
 * const current = await bypassCache(() => users.find(7));
 */
export function bypassCache<T>(fn: () => T): T {
  return runInMode('bypass', fn);
}

/**
 * Runs `fn`, beneath which cached methods skip the lookup and store their new results. Each of those counts as a
 * write, so other processes drop their copies. See {@link bypassCache} for how long it lasts.
 *
 * @example
 * await refreshCache(() => users.find(7));
 */
export function refreshCache<T>(fn: () => T): T {
  return runInMode('refresh', fn);
}
