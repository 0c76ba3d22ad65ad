import { performance } from 'node:perf_hooks';

/**
 * How far each Redis server's clock is from this process's monotonic one, so that a deadline can be put in
 * the server's terms. The estimate errs early, which can only turn a put into a removal.
 */
export class ServerClocks {
  private readonly offsets = new Map<string, number>();

  /** Takes in a time, in microseconds, that the server read after `sentAt` and before now. */
  sample(server: string, micros: string, sentAt: number): void {
    const time = Number(micros) / 1000;
    const atLeast = time - performance.now();
    const known = this.offsets.get(server) ?? atLeast;
    this.offsets.set(server, known > time - sentAt ? atLeast : Math.max(known, atLeast));
  }

  /** The server's time `ms` from now, in microseconds. It is long past for a server not yet heard from. */
  after(server: string, ms: number): string {
    const offset = this.offsets.get(server);
    return offset === undefined ? '0' : (1000 * (performance.now() + offset + ms)).toFixed(0);
  }

  forget(): void {
    this.offsets.clear();
  }
}
