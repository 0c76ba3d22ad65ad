import { setImmediate, setTimeout } from 'node:timers';

/**
 * Decides when gathered calls go out. What one callback asks for goes out as it ends, so a lone caller loses no
 * time. While that is unanswered, later callbacks wait for the end of the event loop's turn, and share one call.
 */
export class FlushTimer {
  private isDue = false;
  private isUnanswered = false;
  private hasBackstop = false;

  constructor(private readonly flush: () => void) {}

  request(): void {
    if (this.isDue) return;
    this.isDue = true;
    if (this.isUnanswered) return void setImmediate(this.fire);
    process.nextTick(this.fire);
    // jest's fake timers stop `nextTick`, but not Node's own timers. One of those serves many calls.
    if (!this.hasBackstop) setTimeout(this.backstop, 2);
    this.hasBackstop = true;
  }

  /** Told just before callers get their answers. */
  answered(): void {
    this.isUnanswered = false;
  }

  private readonly fire = (): void => {
    if (!this.isDue) return;
    this.isDue = false;
    this.isUnanswered = true;
    this.flush();
  };

  private readonly backstop = (): void => {
    this.hasBackstop = false;
    this.fire();
  };
}
