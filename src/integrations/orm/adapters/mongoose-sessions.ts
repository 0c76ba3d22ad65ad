import type { OrmHost } from '../adapter.js';

type Callback = (session: Session) => unknown;

/** A `ClientSession` of the MongoDB driver. */
export interface Session {
  readonly explicit: boolean;
  inTransaction: () => boolean;
  startTransaction: (...args: unknown[]) => void;
  commitTransaction: (...args: unknown[]) => Promise<unknown>;
  abortTransaction: (...args: unknown[]) => Promise<unknown>;
  endSession: (...args: unknown[]) => Promise<unknown>;
  withTransaction: (callback: Callback, ...args: unknown[]) => Promise<unknown>;
}

/** One run of a `withTransaction` callback, as a cache transaction that stays open until its outcome is known. */
class Attempt {
  /** What the callback gave. */
  readonly result: Promise<unknown>;
  private readonly ended: Promise<unknown>;
  private decide!: (isCommitted: boolean) => void;

  constructor(host: OrmHost, run: () => unknown) {
    const outcome = new Promise<boolean>((resolve) => (this.decide = resolve));
    let deliver: (result: unknown) => void;
    this.result = new Promise((resolve) => (deliver = resolve));
    const runUntilDecided = async (): Promise<void> => {
      deliver(new Promise((resolve) => resolve(run())));
      if (!(await outcome)) throw new Error('The transaction did not commit');
    };
    // The driver reports the failure to its caller.
    this.ended = host.transaction(runUntilDecided, false).catch(() => {});
  }

  end(isCommitted: boolean): Promise<unknown> {
    this.decide(isCommitted);
    return this.ended;
  }
}

/** Follows the transactions of one session. MongoDB has no savepoints, so none is nested. */
export function followSession(session: Session, host: OrmHost): void {
  const {
    inTransaction,
    startTransaction,
    commitTransaction,
    abortTransaction,
    endSession,
    withTransaction,
  } = session;
  let isInCallbackForm = false;
  let outcome: 'open' | 'committed' | 'aborted' = 'open';
  /** Two, since a commit that failed may be tried again, and the writes must then be repeated once more. */
  let handManaged: ReturnType<OrmHost['beginHandManaged']>[] = [];
  const end = (keep = 0): Promise<unknown> =>
    Promise.all(handManaged.splice(keep).map((transaction) => transaction.end()));

  session.withTransaction = async (callback, ...args) => {
    // The driver refuses this call, and the transaction that is open goes on.
    if (isInCallbackForm || inTransaction.call(session))
      return withTransaction.call(session, callback, ...args);
    let attempt: Attempt | undefined;
    const runAttempt: Callback = async (...given) => {
      if (attempt) await attempt.end(false);
      outcome = 'open';
      attempt = new Attempt(host, () => callback(...given));
      return attempt.result;
    };
    isInCallbackForm = true;
    try {
      return await withTransaction.call(session, runAttempt, ...args);
    } finally {
      isInCallbackForm = false;
      await attempt?.end(outcome === 'committed');
    }
  };

  session.startTransaction = (...args) => {
    startTransaction.apply(session, args);
    void end();
    if (!isInCallbackForm) handManaged = [host.beginHandManaged(), host.beginHandManaged()];
  };

  // The driver asks this for each operation, in its caller's async context.
  session.inTransaction = () => {
    const isOpen = inTransaction.call(session);
    if (isOpen) for (const transaction of handManaged) transaction.noteQuery();
    return isOpen;
  };

  session.commitTransaction = async (...args) => {
    try {
      const result = await commitTransaction.apply(session, args);
      if (outcome === 'open') outcome = 'committed';
      await end();
      return result;
    } catch (error) {
      const labels = (error as { errorLabels?: string[] } | undefined)?.errorLabels;
      await end(labels?.includes('UnknownTransactionCommitResult') ? 1 : 0);
      throw error;
    }
  };

  session.abortTransaction = (...args) => {
    outcome = 'aborted';
    return abortTransaction.apply(session, args).finally(end);
  };

  session.endSession = (...args) => endSession.apply(session, args).finally(end);
}
