/** Where the engine's messages go. Nest's `Logger` fits. */
export interface CacheLogger {
  log(message: string): void;
  warn(message: string): void;
  error(message: string): void;
  debug(message: string): void;
}

const QUIET_PERIOD = 5 * 60_000;
const MAX_TOPICS = 1000;

/** Logs each topic once, then at most every five minutes with a count of the repeats. */
export class Reporter {
  private readonly topics = new Map<string, { loggedAt: number; repeats: number }>();

  constructor(readonly logger: CacheLogger) {}

  report(level: 'warn' | 'error', topic: string, message: string): void {
    const now = Date.now();
    const last = this.topics.get(topic);
    if (last && now - last.loggedAt < QUIET_PERIOD) {
      last.repeats++;
      return;
    }
    if (this.topics.size >= MAX_TOPICS) this.topics.clear();
    this.topics.set(topic, { loggedAt: now, repeats: 0 });
    // Messages quote users' keys and errors, which must not start log lines of their own.
    const line = message.replace(/\p{Cc}+/gu, ' ');
    this.logger[level](last?.repeats ? `${line} (${last.repeats} more since the last report)` : line);
  }
}
