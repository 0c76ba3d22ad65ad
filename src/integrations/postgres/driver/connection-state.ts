/** The parts of `pg`'s `Client` that the hooks use. */
export interface PgClient {
  readonly database?: string;
  readonly connection?: {
    readonly parsedStatements?: Record<string, string>;
    prependListener(event: string, listener: (message?: { status?: string }) => void): unknown;
  };
}

/** What the server has said of one connection's transactions. */
export class ConnectionState {
  /** Unknown until its first answer since we met it. */
  isIdle: boolean | undefined;
  /** How many answers found it outside a transaction, and how many inside one. */
  idleAnswers = 0;
  busyAnswers = 0;
  queries = 0;
  /** The last result that is being held back. Later ones stay behind it. */
  held: Promise<unknown> | undefined;
  /** Each is told once, when a transaction has ended with no query of the app's to see it. */
  readonly onAbandon = new Set<() => void>();

  constructor({ connection }: PgClient) {
    connection?.prependListener('readyForQuery', (message) => {
      this.isIdle = message?.status === 'I';
      if (this.isIdle) this.idleAnswers++;
      else this.busyAnswers++;
      if (this.isIdle && this.queries === 0) this.abandon();
    });
    connection?.prependListener('end', () => this.abandon());
  }

  private abandon(): void {
    for (const listener of this.onAbandon) listener();
    this.onAbandon.clear();
  }
}
