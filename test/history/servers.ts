import type { Redis } from 'ioredis';
import type { Relay } from '../support/relay.js';
import type { Random } from './random.js';

/** What a fault of the servers needs of the run. */
export interface FaultContext {
  random: Random;
  count(what: string): void;
  /** Returns at once when the run has ended. */
  pause(ms: number): Promise<void>;
  /** Gives true once Redis has acknowledged several more writes, or false if the run ends first. */
  untilWritten(): Promise<boolean>;
  /** Runs work during which no node can be expected to reach Redis. */
  asOutage(work: () => Promise<void>): Promise<void>;
}

/** One node's way to the servers. */
export interface Route {
  /** One for each master. */
  relays: Relay[];
  /** The module's `redis` option. */
  redis: any;
}

/** The Redis of a history. */
export interface Servers {
  /** A client of each master, or none during an outage. */
  readonly masters: Redis[];
  /** The faults that it can have. Each counts itself once it has really happened. */
  readonly faults: Record<string, (context: FaultContext) => Promise<void>>;
  openRoute(): Promise<Route>;
  stop(): Promise<void>;
}
