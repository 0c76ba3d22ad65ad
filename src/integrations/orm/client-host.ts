import type { CacheManagerImpl, Recognizer } from '../../cache/index.js';
import type { OrmHost } from './adapter.js';

/** Stands between one client and the apps that use it, which come and go. */
export class ClientHost implements OrmHost {
  private readonly managers = new Set<CacheManagerImpl>();
  /** What the adapter has asked for, which is done for each app that comes later too. */
  private readonly setup: ((manager: CacheManagerImpl) => void)[] = [];

  attach(manager: CacheManagerImpl): void {
    if (this.managers.has(manager)) return;
    this.managers.add(manager);
    for (const step of this.setup) step(manager);
  }

  detach(manager: CacheManagerImpl): void {
    this.managers.delete(manager);
  }

  async transaction<T>(run: () => T | PromiseLike<T>, isNested: boolean): Promise<T> {
    let outermost = run;
    for (const manager of this.managers) {
      const inner = outermost;
      outermost = () => manager.databaseTransaction(inner, isNested);
    }
    return outermost();
  }

  beginHandManaged(): ReturnType<OrmHost['beginHandManaged']> {
    const transactions = [...this.managers].map((manager) => manager.beginHandManaged());
    return {
      noteQuery: () => transactions.forEach((one) => one.noteQuery()),
      end: async () => void (await Promise.all(transactions.map((one) => one.end()))),
    };
  }

  recognize(recognizer: Recognizer): void {
    this.forEachApp(({ extensions: { recognizers } }) => {
      if (!recognizers.includes(recognizer)) recognizers.push(recognizer);
    });
  }

  aroundBackground(around: Parameters<OrmHost['aroundBackground']>[0]): void {
    this.forEachApp(({ extensions }) => extensions.aroundBackground.push(around));
  }

  warn(message: string): void {
    this.forEachApp(({ reporter }) => reporter.logger.warn(message));
  }

  private forEachApp(step: (manager: CacheManagerImpl) => void): void {
    this.setup.push(step);
    this.managers.forEach((manager) => step(manager));
  }
}
