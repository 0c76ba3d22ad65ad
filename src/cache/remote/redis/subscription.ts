import { performance } from 'node:perf_hooks';
import { clearInterval, setInterval } from 'node:timers';
import type { Redis } from 'ioredis';
import type { StoreListener } from '../../api/cache-store.js';
import { isRefusal } from '../refusals.js';
import { deliverBroadcast } from './broadcasts.js';
import type { Leases } from './leases/leases.js';
import { connectClient, describeFault } from './redis-clients.js';

const BEAT_INTERVAL = 400;
export const MISSED_BEATS = 3;
/** A process that has been paused for longer may have broadcasts waiting that it has not read. */
const LONGEST_UNPROVEN = 2000;
const BEATS_AFTER_REFUSAL = 8;

/** What a subscription needs of its store. */
export interface SubscriptionHost {
  readonly channel: string;
  readonly self: string;
  readonly connectTimeout: number;
  createClient(): Redis | undefined;
  /** Publishes `message` through every master, and says how many those are. */
  beat(channel: string, message: string): number;
  /** The same, outside the heartbeat. */
  publish(channel: string, message: string): number;
  /** Told just before a broadcast that may be one part of a larger write. */
  readonly onPart: () => void;
  readonly needsHeartbeat: () => boolean;
  readonly leases: Leases;
}

/**
 * Hears other processes' broadcasts, and proves that it does. Each beat goes out the way broadcasts do, and must come
 * back here. Time is counted in beats, so a pause of this process is not taken for a dead link.
 */
export class Subscription {
  private client: Redis | undefined;
  private isSubscribed = false;
  private isHearing = false;
  private beat = 0;
  /** The beat by which an echo is due. */
  private dueBy = 0;
  /** The echoes that each recent beat still lacks. */
  private readonly awaited = new Map<number, { lacking: number; sentAt: number }>();
  /** All that was published before this time has arrived. */
  private provenAt = 0;
  private retryAtBeat = 0;
  /** The echoes that `echo` waits for, by message. */
  private readonly asked = new Map<string, { lacking: number; resolve: (isHeard: boolean) => void }>();
  private serial = 0;
  private readonly timer = setInterval(() => this.tick(), BEAT_INTERVAL).unref();
  private readonly echoChannel: string;
  private settle: (() => void) | undefined;
  /** Resolves once the first attempt has succeeded or failed. */
  readonly settled = new Promise<void>((resolve) => (this.settle = resolve));

  constructor(
    private readonly host: SubscriptionHost,
    private readonly listener: StoreListener,
  ) {
    this.echoChannel = `${host.channel}:${host.self}`;
  }

  get isCurrent(): boolean {
    return !this.isHearing || performance.now() - this.provenAt < LONGEST_UNPROVEN;
  }

  /** Subscribes, unless that is done or under way. */
  ensure(): void {
    if (this.client) return;
    const client = (this.client = this.host.createClient());
    if (!client) return;
    const lose = (error: unknown): void => {
      if (this.client !== client) return;
      const reason = describeFault(error, client);
      if (isRefusal(reason)) this.retryAtBeat = this.beat + BEATS_AFTER_REFUSAL;
      this.drop(`its broadcasts can't be heard: ${reason}`);
    };
    this.dueBy = this.beat + Math.ceil(this.host.connectTimeout / BEAT_INTERVAL);
    client.on('error', lose).on('close', () => lose('the connection closed'));
    client.on('message', (channel: string, message: string) => {
      if (this.client !== client) return;
      if (channel === this.host.channel) this.deliver(message);
      else if (this.asked.has(message)) this.answered(message);
      else if (!this.host.leases.receive(message)) this.echoed(Number(message));
    });
    connectClient(client)
      .then(() => client.subscribe(this.host.channel, this.echoChannel, this.host.leases.channel))
      .then(() => {
        if (this.client !== client) return;
        this.isSubscribed = true;
        this.send();
      }, lose);
  }

  deliver(broadcast: string): void {
    deliverBroadcast(broadcast, this.host.self, this.listener, this.host.onPart);
  }

  /** Gives true once a message has come back through every master, and so all that they published before it. */
  echo(): Promise<boolean> {
    const message = `echo ${++this.serial}`;
    const lacking = this.isHearing ? this.host.publish(this.echoChannel, message) : 0;
    return new Promise((resolve) =>
      lacking > 0 ? this.asked.set(message, { lacking, resolve }) : resolve(false),
    );
  }

  /** Stops waiting for the echoes of `echo`, which may never come. */
  abandonEchoes(): void {
    for (const { resolve } of this.asked.values()) resolve(false);
    this.asked.clear();
  }

  close(): void {
    clearInterval(this.timer);
    this.disconnect();
  }

  private tick(): void {
    this.awaited.delete(++this.beat - MISSED_BEATS - 1);
    if (this.isHearing && !this.host.needsHeartbeat()) {
      [this.dueBy, this.provenAt] = [this.beat + MISSED_BEATS + 1, performance.now()];
      return;
    }
    if (this.client && this.beat > this.dueBy) this.drop('its broadcasts stopped arriving');
    if (this.isSubscribed) this.send();
    else if (this.beat >= this.retryAtBeat) this.ensure();
  }

  private send(): void {
    const sentAt = performance.now();
    const masters = this.host.beat(this.echoChannel, String(this.beat));
    if (masters > 0) this.awaited.set(this.beat, { lacking: masters, sentAt });
  }

  private echoed(beat: number): void {
    const awaited = this.awaited.get(beat);
    if (!awaited || --awaited.lacking > 0) return;
    this.provenAt = Math.max(this.provenAt, awaited.sentAt);
    this.awaited.delete(beat);
    this.dueBy = this.isHearing ? Math.max(this.dueBy, beat + MISSED_BEATS) : beat + MISSED_BEATS;
    if (this.isHearing) return;
    this.isHearing = true;
    this.listener.hearing();
    this.host.leases.own.setHearing(true);
    this.settle?.();
  }

  private answered(message: string): void {
    const asked = this.asked.get(message)!;
    if (--asked.lacking > 0) return;
    this.asked.delete(message);
    asked.resolve(true);
  }

  private drop(reason: string): void {
    this.disconnect();
    this.listener.deaf(reason);
  }

  private disconnect(): void {
    const { client } = this;
    this.client = undefined;
    this.isSubscribed = this.isHearing = false;
    this.host.leases.own.setHearing(false);
    this.awaited.clear();
    this.abandonEchoes();
    client?.disconnect();
    this.settle?.();
  }
}
