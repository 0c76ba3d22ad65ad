import { setImmediate as nextTurn } from 'node:timers/promises';
import type { CacheStore } from 'nestjs-method-cache';
import { Gate } from './gate.js';

/** `'read'`, or the `op` of a command. */
type Operation = string;
type Leg = 'request' | 'reply';

const QUIET_TURNS = 4;

/** Stands between the apps and their stores, to count round trips and to hold one back. */
export class Wire {
  /** The operations of each round trip. */
  trips: Operation[][] = [];
  private holds: { operation: Operation; leg: Leg; gate: Gate }[] = [];
  private gates: Gate[] = [];
  private readonly travelling = new Set<Promise<unknown>>();

  /** Lasts until jest restores its mocks. */
  tap(store: CacheStore) {
    this.trips = [];
    for (const method of ['read', 'execute'] as const) {
      const original: (...args: any[]) => Promise<any> = store[method];
      const carry = this.carry.bind(this);
      jest.spyOn(store, method).mockImplementation(function (items, ...rest) {
        const operations = items.map(({ op = 'read' }) => op);
        return carry(operations, () => original.call(this, items, ...rest));
      });
    }
    // A wait for broadcasts is no call of the store, but the apps are not at rest during it.
    const { echo } = store as any;
    const { travelling } = this;
    if (!echo) return;
    jest.spyOn(store as any, 'echo').mockImplementation(function () {
      const trip = echo.call(this).finally(() => travelling.delete(trip));
      travelling.add(trip);
      return trip;
    });
  }

  /** Stops the next round trip with that operation, before the store gets it or after it has answered. */
  hold(operation: Operation, leg: Leg) {
    const gate = new Gate();
    this.holds.push({ operation, leg, gate });
    this.gates.push(gate);
    return gate;
  }

  openAll() {
    this.holds = [];
    for (const gate of this.gates.splice(0)) gate.open();
  }

  /** Resolves once every app has gone as far as it can without a gate opening or time passing. */
  async settle() {
    for (let quiet = 0; quiet < QUIET_TURNS; quiet++) {
      const { length } = this.trips;
      await nextTurn();
      if (this.travelling.size === 0 && this.trips.length === length) continue;
      await Promise.allSettled(this.travelling);
      quiet = -1;
    }
  }

  /** The round trips that `work` causes. */
  async during(work: () => Promise<unknown>) {
    await this.settle();
    const first = this.trips.length;
    await work();
    await this.settle();
    return this.trips.slice(first);
  }

  private async carry(operations: Operation[], send: () => Promise<unknown>) {
    this.trips.push(operations);
    const index = this.holds.findIndex(({ operation }) => operations.includes(operation));
    const [hold] = index < 0 ? [] : this.holds.splice(index, 1);
    if (hold?.leg === 'request') await hold.gate.pass();
    const trip = send();
    this.travelling.add(trip);
    const reply = await trip.finally(() => this.travelling.delete(trip));
    if (hold?.leg === 'reply') await hold.gate.pass();
    return reply;
  }
}
