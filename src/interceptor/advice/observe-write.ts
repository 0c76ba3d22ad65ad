import {
  concatMap,
  defer,
  dematerialize,
  finalize,
  materialize,
  type Observable,
  type ObservableNotification,
  tap,
} from 'rxjs';

/** Applies a call's writes. */
export interface ApplyWrites {
  /** Unless the method `isDone`, an update only removes. */
  emitted(result: unknown, isDone: boolean): Promise<unknown>;
  failed(): Promise<unknown>;
}

/**
 * Writes around an Observable. A subscriber may act on an emission and never wait for the end, so each one is
 * held back until the old entries are gone. `result` is the last emission.
 */
export function observeWrite(source: Observable<unknown>, apply: ApplyWrites): Observable<unknown> {
  return defer(() => {
    let last: unknown;
    let received = 0;
    let passed = 0;
    let ending: 'C' | 'E' | undefined;
    let isApplied = false;

    const note = (notification: ObservableNotification<unknown>): void => {
      if (notification.kind !== 'N') ending = notification.kind;
      else [last, received] = [notification.value, received + 1];
    };
    const hold = async (
      notification: ObservableNotification<unknown>,
    ): Promise<ObservableNotification<unknown>> => {
      if (notification.kind === 'N') passed++;
      // Most sources complete right after their last emission, and one write then does for both.
      await Promise.resolve();
      if (isApplied) return notification;
      if (notification.kind === 'E') {
        isApplied = true;
        await apply.failed();
        return notification;
      }
      isApplied = ending === 'C';
      await apply.emitted(isApplied || notification.kind !== 'N' ? last : notification.value, isApplied);
      return notification;
    };
    // A subscriber that leaves early can't undo what the method has done so far.
    const leave = (): void => {
      if (!isApplied && (ending !== 'E' || passed < received)) void apply.emitted(last, false);
      if (!isApplied && ending === 'E') void apply.failed();
      isApplied = true;
    };
    return source.pipe(materialize(), tap(note), concatMap(hold), dematerialize(), finalize(leave));
  });
}
