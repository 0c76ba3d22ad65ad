import { Observable } from 'rxjs';
import type { Frame } from '../../cache/index.js';

const neverSubscribed = new FinalizationRegistry<Frame>((frame) => frame.close());

/** For an Observable whose method ran in `frame`, and whose first subscription goes on in it and closes it. */
export function closeIfNeverSubscribed(frame: Frame, source: Observable<unknown>): Observable<unknown> {
  const token = {};
  const watched = new Observable((subscriber) => {
    neverSubscribed.unregister(token);
    return source.subscribe(subscriber);
  });
  neverSubscribed.register(watched, frame, token);
  return watched;
}

/**
 * Runs each subscription to `source` in a frame. The first gets `first`, if its method has already run in that one,
 * since work that the method started then is still beneath it.
 */
export function subscribeInFrames(
  first: Frame | undefined,
  open: () => Frame,
  source: Observable<unknown>,
): Observable<unknown> {
  const framed = new Observable((subscriber) => {
    const frame = first ?? open();
    first = undefined;
    frame.run(() => source.subscribe(subscriber));
    return () => frame.close();
  });
  return first ? closeIfNeverSubscribed(first, framed) : framed;
}
