import { type Observable, Subject, takeUntil } from 'rxjs';
import { ABANDONED, Emissions, type NamedCache } from '../../cache/index.js';

const MAX_EMISSIONS = 10_000;

/** Subscribes to one load's Observable, and turns its emissions into the value that is cached. */
export class EmissionRecorder {
  /** The value to cache once the source completes, or `ABANDONED`. It rejects if the source fails first. */
  readonly recorded: Promise<unknown>;
  /** Settles as the source does, even after recording was given up. */
  readonly ended: Promise<void>;
  private readonly stopped = new Subject<void>();
  private values: unknown[] | undefined = [];
  private finish!: (value: unknown) => void;

  /** `pass` takes each emission, and says whether anyone still listens. */
  constructor(
    private readonly cache: NamedCache,
    private readonly method: string,
    source: Observable<unknown>,
    pass: (value: unknown) => boolean,
  ) {
    let fail!: (error: unknown) => void;
    this.recorded = new Promise((resolve, reject) => ([this.finish, fail] = [resolve, reject]));
    this.ended = new Promise((complete, error) => {
      // A load that has timed out ends here too, or it would stay subscribed behind a stale value.
      cache.runner.limit(method, this.recorded).catch((failure: unknown) => {
        [fail, error].forEach((reject) => reject(failure));
        this.stop();
      });
      const next = (value: unknown): void => {
        this.record(value);
        if (!pass(value) && !this.values) this.stop();
      };
      source
        .pipe(takeUntil(this.stopped))
        .subscribe({ next, error, complete: () => (this.complete(), complete()) });
    });
    this.ended.catch(fail);
  }

  stop(): void {
    this.giveUp();
    this.stopped.next();
  }

  private complete(): void {
    const { values } = this;
    if (values) this.finish(values.length === 1 ? values[0] : new Emissions(values));
  }

  private giveUp(): void {
    this.values = undefined;
    this.finish(ABANDONED);
  }

  /** Takes a copy, since the subscriber may change an emission before the source completes. */
  private record(value: unknown): void {
    const { values, observer } = this.cache;
    if (!this.values) return;
    try {
      if (this.values.length >= MAX_EMISSIONS)
        throw new RangeError(`it emitted over ${MAX_EMISSIONS} values.`);
      this.values.push(values.open(values.snapshot(value).held));
    } catch (error) {
      observer.fault(this.method, 'the result is not cached', error, 'CACHE_INVALID_VALUE');
      this.giveUp();
    }
  }
}
