import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import { LEASE_LIFE } from './lease-script.js';

const RENEW_EVERY = 400;
/** The holder's lease ends this much before writers take it to, for clocks that run at different rates. */
const MARGIN = 25;
/** A renewal whose echo has not come by then is given up. */
const LONGEST_RENEWAL = 3 * LEASE_LIFE;

/** This process's right to serve local copies of strict caches. */
export class OwnLease {
  private endsAt = 0;
  /** The millisecond of the system clock in which the lease was last seen to have much time left. */
  private seenAt = -1;
  private renewal: { serial: string; sentAt: number } | undefined;
  private serials = 0;
  private isHearing = false;
  private timer: NodeJS.Timeout | undefined;

  /** `send` lists this process as a holder, and has `serial` echoed behind all that was published before. */
  constructor(private readonly send: (serial: string) => Promise<unknown>) {}

  get isWanted(): boolean {
    return this.timer !== undefined;
  }

  /** `now` is the system time, which a hit has read anyway. It only spares reading the monotonic clock each time. */
  isHeldAt(now: number): boolean {
    return now === this.seenAt || this.isStillHeld(now);
  }

  start(): void {
    if (this.timer) return;
    this.timer = setInterval(() => this.renew(), RENEW_EVERY).unref();
    this.renew();
  }

  stop(): void {
    clearInterval(this.timer);
    this.timer = undefined;
    this.setHearing(false);
  }

  setHearing(isHearing: boolean): void {
    [this.isHearing, this.endsAt, this.seenAt, this.renewal] = [isHearing, 0, -1, undefined];
    this.renew();
  }

  echoed(serial: string): void {
    if (serial !== this.renewal?.serial) return;
    this.endsAt = this.renewal.sentAt + LEASE_LIFE - MARGIN;
    this.renewal = undefined;
  }

  /** A test may have stopped the system clock, so `seenAt` is set only while the next renewal will reset it in time. */
  private isStillHeld(now: number): boolean {
    const left = this.endsAt - performance.now();
    if (left > 2 * RENEW_EVERY) this.seenAt = now;
    return left > 0;
  }

  /** Only one is under way at a time, or a process that can send but not hear would hold up writers for good. */
  private renew(): void {
    this.seenAt = -1;
    const sentAt = performance.now();
    if (!this.timer || !this.isHearing) return;
    if (this.renewal && sentAt - this.renewal.sentAt < LONGEST_RENEWAL) return;
    const renewal = (this.renewal = { serial: String(++this.serials), sentAt });
    this.send(renewal.serial).catch(() => this.renewal === renewal && (this.renewal = undefined));
  }
}
