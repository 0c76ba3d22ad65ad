import { clearTimeout, setTimeout } from 'node:timers';
import type { RemoteArea } from './remote-area.js';

/** Whether a strict cache's local copies may be served at `now`, by the system clock. */
export type LeaseCheck = (now: number) => boolean;

const leaseIn =
  ({ link, leases }: RemoteArea): LeaseCheck =>
  (now) =>
    leases !== undefined && leases.own.isHeldAt(now) && link.isTrusted;

/** Decides which of an app's writes the lease holders confirm, and which leases its strict caches need. */
export class StrictSync {
  constructor(private readonly areas: ReadonlyMap<string, RemoteArea>) {}

  get isInUse(): boolean {
    return this.inUse.length > 0;
  }

  /** Has the writes that can end a cache's entries confirmed. A tracked entry may depend on any cache of the app. */
  coverWrites(area: RemoteArea, space: string, isTracked: boolean): void {
    area.leases?.cover(space);
    area.leases?.cover(area.tagSpace);
    if (isTracked) for (const { leases } of this.areas.values()) leases?.cover();
  }

  /** Takes the leases for a cache's local copies. A custom store has none to give. */
  takeLeases(area: RemoteArea, isTracked: boolean): LeaseCheck {
    const others = [...this.areas.values()].filter(
      ({ leases }) => isTracked && leases && leases !== area.leases,
    );
    for (const { leases } of [area, ...others]) leases?.own.start();
    if (others.length === 0) return leaseIn(area);
    const checks = [area, ...others].map(leaseIn);
    return (now) => checks.every((check) => check(now));
  }

  /** Waits out the holders that can't answer, so that the first write need not. Says whether any Redis is strict. */
  async open(): Promise<boolean> {
    const reachable = this.inUse.filter((area) => area.link.isTrusted).map(({ leases }) => leases!);
    for (const leases of new Set(reachable)) leases.written(leases.ask([]));
    await this.confirmed();
    return reachable.length > 0;
  }

  /** Gives up the leases, which may take `timeout`, and lets the writes under way hear their answers. */
  async close(timeout: number): Promise<void> {
    const releases = this.inUse.map(({ link, leases }) =>
      Promise.resolve(link.isUp ? leases!.release() : leases!.own.stop()),
    );
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise((resolve) => (timer = setTimeout(resolve, timeout)));
    await Promise.race([Promise.allSettled(releases), late]);
    clearTimeout(timer);
    await this.confirmed();
  }

  private get inUse(): RemoteArea[] {
    return [...this.areas.values()].filter(({ leases }) => leases?.isInUse);
  }

  private confirmed(): Promise<unknown> {
    return Promise.all(this.inUse.map(({ leases }) => Promise.resolve(leases!.confirmed())));
  }
}
