import { setImmediate } from 'node:timers';

/**
 * Decides when gathered calls go out. What one callback asks for goes out as it ends, so a lone caller loses no
 * time. While that is unanswered, later callbacks wait for the end of the event loop's turn, and share one call.
 */
export class FlushTimer {
  private isDue = false;
  private isUnanswered = false;

  constructor(private readonly flush: () => void) {}

  request(): void {
    if (this.isDue) return;
    this.isDue = true;
    if (this.isUnanswered) setImmediate(this.fire);
    else process.nextTick(this.fire);
  }

  /** Told just before callers get their answers. */
  answered(): void {
    this.isUnanswered = false;
  }

  private readonly fire = (): void => {
    this.isDue = false;
    this.isUnanswered = true;
    this.flush();
  };
}
