import { performance } from 'node:perf_hooks';
import { clearTimeout, setTimeout } from 'node:timers';
import {
  ANY_TAG,
  type CacheManagerImpl,
  type FeedHealth,
  type FeedPort,
  type Mask,
  messageOf,
} from '../../../cache/index.js';
import type { PostgresConfig } from '../options.js';
import { DATABASE, OUTAGE } from '../tags.js';
import { ChangeReader } from './change-reader.js';
import { Loop } from './loop.js';
import { type Schema, SchemaWatch } from './schema-watch.js';

const READ_EVERY = 100;
const RETRY_AFTER = 500;
const CHECK_SCHEMA_EVERY = 2000;
/** The least time between checks that queries ask for, by naming a table that the catalog lacks. */
const CHECK_SCHEMA_AT_MOST_EVERY = 200;
const LONGEST_COMMIT_WAIT = 1000;
const LONGEST_BOOT_WAIT = 5000;

/** Hides what read the database, unless it was loaded during the outage, and so lives only briefly. */
const OUTAGE_MASK: Mask = {
  hidesTags: (tags) => tags.includes(ANY_TAG) || (tags.includes(DATABASE) && !tags.includes(OUTAGE)),
};

/** Whether `work` ends within `ms`. It uses Node's own timers, which a test's fake clock leaves alone. */
function endsWithin(work: Promise<unknown>, ms: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(() => resolve(false), ms);
    void work.then(() => (clearTimeout(timer), resolve(true)));
  });
}

/** Keeps the caches in step with the database, and knows when it is failing to. Nothing here rejects. */
export class Feed {
  schema: Schema | undefined;
  onSchemaCheck: (() => void) | undefined;
  private readonly reader: ChangeReader;
  private readonly schemaWatch: SchemaWatch;
  private readonly reads = new Loop(() => this.read());
  private readonly schemaChecks = new Loop(() => this.checkSchema());
  /** Why it is down. The schema's trouble is kept apart, since reads that go well don't end it. */
  private trouble: string | undefined = 'it has not connected yet';
  private schemaTrouble: string | undefined;
  private isReported = false;
  private hasUnreadCommit = false;
  private commitsWait = false;
  private isClosed = false;
  private appliedUpTo = performance.now();
  private schemaCheckedAt = -Infinity;

  constructor(
    config: PostgresConfig,
    private readonly port: FeedPort,
    private readonly reporter: CacheManagerImpl['reporter'],
  ) {
    this.reader = new ChangeReader(config.client, port);
    this.schemaWatch = new SchemaWatch(config, (problem) =>
      reporter.report('warn', problem, `CachePostgresModule: ${problem}`),
    );
    port.health = () => this.health();
    port.masks.add(OUTAGE_MASK);
  }

  get isUp(): boolean {
    return this.trouble === undefined;
  }

  /** Resolves after the first attempt, however that went. */
  async start(): Promise<void> {
    const attempt = this.schemaChecks.run().then(() => this.reads.run());
    if (!(await endsWithin(attempt, LONGEST_BOOT_WAIT))) this.goDown('it did not answer in time');
  }

  /** Resolves once a commit that has just been made counts as a write. */
  async afterCommit(): Promise<void> {
    this.hasUnreadCommit = true;
    if (this.commitsWait) {
      if (!(await endsWithin(this.reads.run(), LONGEST_COMMIT_WAIT)))
        this.goDown('it did not answer in time');
    }
    // Nothing tells what the commit changed, so all that was loaded in the outage goes.
    if (!this.isUp) await this.port.invalidate([OUTAGE]);
    await this.port.confirmed();
  }

  checkSchemaSoon(): void {
    if (performance.now() - this.schemaCheckedAt < CHECK_SCHEMA_AT_MOST_EVERY) return;
    this.schemaCheckedAt = performance.now();
    void this.schemaChecks.run();
  }

  async close(): Promise<void> {
    this.isClosed = true;
    this.reads.stop();
    this.schemaChecks.stop();
    this.schemaWatch.close();
    await this.reader.close();
  }

  private health(): FeedHealth {
    const lag = Math.round(performance.now() - this.appliedUpTo);
    return this.isUp ? { status: 'up', lag } : { status: 'down', lag, reason: this.trouble };
  }

  private async read(): Promise<number> {
    const { schema, commitsWait, hasUnreadCommit } = this;
    const startedAt = performance.now();
    this.hasUnreadCommit = false;
    if (!schema || this.schemaTrouble !== undefined) return READ_EVERY;
    try {
      await this.reader.apply(schema, hasUnreadCommit);
    } catch (error) {
      this.goDown(messageOf(error));
      return RETRY_AFTER;
    }
    this.appliedUpTo = startedAt;
    if (this.isUp || this.schemaTrouble !== undefined) return READ_EVERY;
    // Commits during this read did not wait, and may not be in it. They wait again from now on, so the next has all.
    if ((commitsWait && this.commitsWait) || !this.hasUnreadCommit) return (this.comeUp(), READ_EVERY);
    this.commitsWait = true;
    return 0;
  }

  private async checkSchema(): Promise<number> {
    this.schemaCheckedAt = performance.now();
    this.onSchemaCheck?.();
    try {
      const schema = await this.schemaWatch.read();
      const isNew = schema !== this.schema || this.schemaTrouble !== undefined;
      [this.schema, this.schemaTrouble] = [schema, undefined];
      if (isNew) void this.reads.run();
      return CHECK_SCHEMA_EVERY;
    } catch (error) {
      this.goDown((this.schemaTrouble = messageOf(error)));
      return this.schema ? RETRY_AFTER : CHECK_SCHEMA_EVERY;
    }
  }

  private goDown(reason: string): void {
    if (this.isClosed) return;
    this.commitsWait = false;
    this.trouble = reason || 'the connection failed';
    this.port.masks.add(OUTAGE_MASK);
    if (this.isReported) return;
    this.isReported = true;
    this.reporter.logger.warn(
      `PostgreSQL's changes can't be read: ${this.trouble.replace(/\.$/, '')}. Until they can, entries that read the database live for \`outageExpire\` at most.`,
    );
  }

  private comeUp(): void {
    this.trouble = undefined;
    this.commitsWait = true;
    this.port.masks.delete(OUTAGE_MASK);
    if (!this.isReported) return;
    this.isReported = false;
    this.reporter.logger.log("PostgreSQL's changes are being read again.");
  }
}
