import { clearTimeout, setTimeout } from 'node:timers';
import { detached } from '../../../cache/index.js';

/** Runs one job again and again, never twice at once. The job never rejects, and gives the pause before the next run. */
export class Loop {
  private running: Promise<void> | undefined;
  private next: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(private readonly job: () => Promise<number>) {}

  /** Resolves after a run that began after this call. Calls during one run share the next. */
  run(): Promise<void> {
    if (this.isStopped) return Promise.resolve();
    if (this.running) return (this.next ??= this.running.then(() => ((this.next = undefined), this.run())));
    clearTimeout(this.timer);
    return (this.running = detached(async () => {
      const pause = await this.job();
      this.running = undefined;
      if (!this.isStopped) this.timer = setTimeout(() => void this.run(), pause).unref();
    }));
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }
}
