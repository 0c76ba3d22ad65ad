import type { CallHandler } from '@nestjs/common';
import { defer, type Subscriber, type TeardownLogic } from 'rxjs';
import { ABANDONED, type Call, type EarlyLoad, Emissions, type NamedCache } from '../../cache/index.js';
import { EmissionRecorder } from './emission-recorder.js';

/**
 * Serves one subscriber of a cached Observable: live if it is the one that loads, and else from the entry.
 * With an `early` load, the method has already run.
 */
export function observeCached(
  cache: NamedCache,
  call: Call,
  next: CallHandler,
  subscriber: Subscriber<unknown>,
  early?: EarlyLoad,
): TeardownLogic {
  let recorder: EmissionRecorder | undefined;
  let isLive = false;
  let isReplayed = false;

  const pass = (value: unknown): boolean => {
    if (!isReplayed) {
      isLive = true;
      subscriber.next(value);
    }
    return !subscriber.closed;
  };
  const run = (): unknown => {
    if (subscriber.closed && !isReplayed) return ABANDONED;
    recorder = new EmissionRecorder(
      cache,
      call.plan.method,
      defer(() => next.handle()),
      pass,
    );
    return recorder.recorded;
  };
  const deliver = async (value: unknown): Promise<void> => {
    if (isLive || value === ABANDONED) {
      await recorder?.ended;
    } else {
      isReplayed = true;
      for (const emission of value instanceof Emissions ? value.values : [value]) subscriber.next(emission);
    }
    subscriber.complete();
  };
  (early ? cache.adoptLoad({ ...call, run }, early) : cache.computeCall({ ...call, run }))
    .then(deliver)
    .catch((error) => subscriber.error(error));

  // `firstValueFrom` unsubscribes just before the source completes, so the source gets a moment more. A load
  // that a stale value stood in for goes on.
  return () => void Promise.resolve().then(() => isReplayed || recorder?.stop());
}
