import { clearTimeout, setTimeout } from 'node:timers';
import type { RedisStore } from './redis/redis-store.js';
import type { RemoteLink } from './remote-link.js';

/** Going without local copies is always right, so a longer wait would gain little. */
const LONGEST_WAIT = 500;

/** What this process has heard of other processes' writes, over all its links. */
export class Hearing {
  /** Some cache has entries here that only a broadcast would drop. */
  hasCopies = false;
  /** One of those has no remote tier, so going without a copy means running its method. */
  hasSoleCopies = false;
  /** Told just before each broadcast of the first release, which sends the parts of a write one by one. */
  readonly partListeners: (() => void)[] = [];
  private next: Promise<boolean> | undefined;
  private overdue = 0;

  constructor(
    private readonly links: readonly RemoteLink[],
    private readonly redisStores: readonly RedisStore[],
    private readonly timeout: number,
  ) {}

  /** Whether every broadcast is arriving. */
  get isTrusted(): boolean {
    return this.links.every((link) => link.isTrusted);
  }

  /** False just after a long pause of this process, until the broadcasts of that time are known to have been read. */
  get isCurrent(): boolean {
    return this.redisStores.every((store) => store.isCurrent);
  }

  /** A custom store has no way to show that nothing is on its way. */
  get canCatchUp(): boolean {
    return this.redisStores.length === this.links.length && this.overdue === 0 && this.isTrusted;
  }

  /** Gives true once the broadcasts of all writes so far have arrived, or false if that takes too long. */
  catchUp(): Promise<boolean> {
    return (this.next ??= Promise.resolve().then(() => ((this.next = undefined), this.awaitEchoes())));
  }

  heardPart(): void {
    for (const listener of this.partListeners) listener();
  }

  private awaitEchoes(): Promise<boolean> {
    const echoes = Promise.all(this.redisStores.map((store) => store.echo()));
    return new Promise((resolve) => {
      const giveUp = (): void => {
        this.overdue++;
        void echoes.then(() => this.overdue--);
        resolve(false);
      };
      const timer = setTimeout(giveUp, Math.min(this.timeout, LONGEST_WAIT));
      void echoes.then((heard) => (clearTimeout(timer), resolve(heard.every(Boolean))));
    });
  }
}
