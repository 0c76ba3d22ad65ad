import { clearTimeout, setTimeout } from 'node:timers';

const PATIENCE = 1000;

/** The time between an app's first providers and its cache being ready. */
export class Startup {
  isOver = false;
  private waiting: Promise<void> | undefined;
  private readonly tasks: (() => void)[] = [];

  /** Resolves when the cache is ready, or a second after the first call that waited. */
  waitBriefly(): Promise<void> {
    return (this.waiting ??= new Promise((resolve) => {
      const timer = setTimeout(resolve, PATIENCE);
      this.afterwards(() => (clearTimeout(timer), resolve()));
    }));
  }

  afterwards(task: () => void): void {
    if (this.isOver) task();
    else this.tasks.push(task);
  }

  end(): void {
    this.isOver = true;
    for (const task of this.tasks.splice(0)) task();
  }
}
