import { performance } from 'node:perf_hooks';
import { type CacheManagerImpl, Dependants, encodeTags, type Key, messageOf } from '../../../cache/index.js';
import type { Feed } from '../feed/feed.js';
import { DATABASE, OUTAGE } from '../tags.js';
import type { ConnectionState } from './connection-state.js';
import { OpenTransaction } from './open-transaction.js';
import type { Query, QueryEnd, Watcher } from './pg-hooks.js';

/** The real one, whatever a test's fake clock puts in its place later. */
const nextTick = process.nextTick.bind(process);

/** A result that is being handed to the app. */
interface Delivery {
  readonly query: Query;
  readonly readers: Dependants | undefined;
  readonly sentAt: number;
  readonly deliveredAt: number;
}

/** Ties one app's tracked loads to the queries beneath them, and holds each commit back until it counts as a write. */
export class QueryWatcher implements Watcher {
  private readonly transactions = new WeakMap<ConnectionState, OpenTransaction>();
  private readonly abandons = new WeakMap<OpenTransaction, () => void>();
  private delivery: Delivery | undefined;

  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly feed: Feed,
  ) {}

  queryBegan(query: Query): QueryEnd | undefined {
    const { state, text, client } = query;
    const { schema } = this.feed;
    const readers = this.loadsAround();
    if (schema && !schema.names.includes(client.database ?? '')) {
      const fix = 'Set `track: false` if `expire` is enough for it';
      return void (
        readers &&
        this.refuse(
          readers,
          `it read the database ${JSON.stringify(client.database)}, which is not watched. ${fix}`,
        )
      );
    }
    if (readers) this.record(query, readers);
    // Before the schema is known, nothing that read the database is stored or served.
    const writes = schema ? (text === undefined ? 'any' : schema.catalog.writesOf(text)) : [];
    const isWrite = writes === 'any' || writes.length > 0;
    const owner = isWrite ? this.manager.callers.transaction : undefined;
    const { idleAnswers, busyAnswers, isIdle: wasIdle } = state;
    const sentAt = performance.now();

    return (commands) => {
      const hasEnded = state.idleAnswers > idleAnswers || (commands?.includes('COMMIT') ?? false);
      const isInside = state.busyAnswers > busyAnswers || (commands === undefined && state.isIdle === false);
      let transaction = this.transactions.get(state);
      if (isInside && !transaction)
        transaction = this.open(state, wasIdle === true || commands?.[0] === 'BEGIN' ? readers : undefined);
      if (transaction && isWrite && commands) {
        transaction.noteWrite(writes, owner);
        this.manager.feed.masks.add(transaction);
      }
      if (transaction && readers) this.refuseUncommitted(transaction, readers);
      if (!isWrite && commands) this.deliver({ query, readers, sentAt, deliveredAt: performance.now() });
      if (!hasEnded) return undefined;
      const isRolledBack = !commands || (commands.length === 1 && commands[0] === 'ROLLBACK');
      const mayHaveCommitted = !isRolledBack && (isWrite || transaction?.hasWritten);
      const unmask = transaction && state.isIdle ? this.forget(state, transaction) : undefined;
      return mayHaveCommitted ? this.feed.afterCommit().then(unmask) : void unmask?.();
    };
  }

  /**
   * Code that batches the reads of several callers runs one query, in the async context of the first. The others
   * show that they waited for it by going on just as its result arrives, so they depend on it too.
   */
  noteProgress(): void {
    const { delivery } = this;
    const waiters =
      delivery &&
      this.loadsAround()?.filter(
        (load) => load.recorder!.beganAt < delivery.deliveredAt && !delivery.readers?.loads.includes(load),
      );
    const { text, values } = delivery?.query ?? {};
    const reads = waiters && text !== undefined ? this.feed.schema?.catalog.readsOf(text, values) : undefined;
    if (!reads || reads.obstacle !== undefined) return;
    const tags = encodeTags(reads.tags);
    const lacking = waiters!.filter(({ recorder }) => !tags.every((tag) => recorder!.hasTag(tag)));
    if (!lacking) return;
    this.dependOn(lacking, tags);
    lacking
      .filter(({ recorder }) => recorder!.beganAt > delivery!.sentAt)
      ?.preventStoring('it may have shared a query that is older than it');
  }

  failed(error: unknown): void {
    const reason = `a query could not be followed: ${messageOf(error)}`;
    this.manager.reporter.report('error', 'postgres hook', `CachePostgresModule: ${reason}`);
    this.loadsAround()?.preventStoring(reason);
  }

  private loadsAround(): Dependants | undefined {
    return Dependants.around()?.filter(({ recorder }) => recorder!.tagSource === this.manager.sources.tags);
  }

  private record({ text, values }: Query, readers: Dependants): void {
    const { schema } = this.feed;
    if (!schema) return readers.preventStoring("PostgreSQL's changes can't be read");
    if (text === undefined) return this.refuse(readers, "it ran a query whose text can't be seen");
    const { tags, obstacle, isUnknown } = schema.catalog.readsOf(text, values);
    if (isUnknown) this.feed.checkSchemaSoon();
    if (obstacle !== undefined) this.refuse(readers, obstacle);
    this.dependOn(readers, encodeTags(tags));
  }

  private dependOn(readers: Dependants, tags: readonly Key[]): void {
    readers.addTags([DATABASE, ...tags]);
    if (this.feed.isUp) return;
    readers.addTags([OUTAGE]);
    readers.expireBy(Date.now() + this.manager.config.outageExpire);
  }

  private refuse(readers: Dependants, obstacle: string): void {
    readers.preventStoring(obstacle);
    const method = readers.loads[0]!.method ?? 'A cached method';
    this.manager.reporter.report(
      'warn',
      `postgres ${obstacle}`,
      `${method}: its result is not stored, since ${obstacle.replace(/\.$/, '')}.`,
    );
  }

  /** What a transaction reads may be uncommitted, or come from a snapshot that is older than the load. */
  private refuseUncommitted({ home, hasWritten }: OpenTransaction, readers: Dependants): void {
    readers
      .filter((load) => hasWritten || !home?.loads.includes(load))
      ?.preventSharing('it read inside a database transaction');
  }

  private open(state: ConnectionState, home: Dependants | undefined): OpenTransaction {
    const transaction = new OpenTransaction(home, this.manager.callers);
    this.transactions.set(state, transaction);
    const abandon = (): void =>
      void (this.transactions.get(state) === transaction && this.forget(state, transaction)());
    this.abandons.set(transaction, abandon);
    state.onAbandon.add(abandon);
    return transaction;
  }

  /** Gives what ends its mask. */
  private forget(state: ConnectionState, transaction: OpenTransaction): () => void {
    this.transactions.delete(state);
    state.onAbandon.delete(this.abandons.get(transaction)!);
    return () => void this.manager.feed.masks.delete(transaction);
  }

  /** It lasts until the promises that the result resolves have run their course. */
  private deliver(delivery: Delivery): void {
    this.delivery = delivery;
    const end = (): void => void (this.delivery === delivery && (this.delivery = undefined));
    void Promise.resolve().then(() => nextTick(end));
  }
}
