import { clearInterval, setInterval } from 'node:timers';
import type { Redis } from 'ioredis';
import type { StoreListener } from '../../api/cache-store.js';
import { deliverBroadcast } from './broadcasts.js';
import { connectClient, describeFault } from './redis-clients.js';

const BEAT_INTERVAL = 400;
export const MISSED_BEATS = 3;

/** What a subscription needs of its store. */
export interface SubscriptionHost {
  readonly channel: string;
  readonly self: string;
  readonly connectTimeout: number;
  createClient(): Redis | undefined;
  /** Publishes `message` through every master, and says how many those are. */
  beat(channel: string, message: string): number;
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
  private readonly awaited = new Map<number, number>();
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

  /** Subscribes, unless that is done or under way. */
  ensure(): void {
    if (this.client) return;
    const client = (this.client = this.host.createClient());
    if (!client) return;
    const lose = (error: unknown): void => {
      if (this.client === client) this.drop(`its broadcasts can't be heard: ${describeFault(error, client)}`);
    };
    this.dueBy = this.beat + Math.ceil(this.host.connectTimeout / BEAT_INTERVAL);
    client.on('error', lose).on('close', () => lose('the connection closed'));
    client.on('message', (channel: string, message: string) => {
      if (this.client !== client) return;
      if (channel === this.echoChannel) this.echoed(Number(message));
      else deliverBroadcast(message, this.host.self, this.listener);
    });
    connectClient(client)
      .then(() => client.subscribe(this.host.channel, this.echoChannel))
      .then(() => {
        if (this.client !== client) return;
        this.isSubscribed = true;
        this.send();
      }, lose);
  }

  close(): void {
    clearInterval(this.timer);
    this.disconnect();
  }

  private tick(): void {
    this.awaited.delete(++this.beat - MISSED_BEATS - 1);
    if (this.client && this.beat > this.dueBy) this.drop('its broadcasts stopped arriving');
    if (this.isSubscribed) this.send();
    else this.ensure();
  }

  private send(): void {
    const masters = this.host.beat(this.echoChannel, String(this.beat));
    if (masters > 0) this.awaited.set(this.beat, masters);
  }

  private echoed(beat: number): void {
    const lacking = (this.awaited.get(beat) ?? 0) - 1;
    if (lacking > 0) this.awaited.set(beat, lacking);
    if (lacking !== 0) return;
    this.awaited.delete(beat);
    this.dueBy = this.isHearing ? Math.max(this.dueBy, beat + MISSED_BEATS) : beat + MISSED_BEATS;
    if (this.isHearing) return;
    this.isHearing = true;
    this.listener.hearing();
    this.settle?.();
  }

  private drop(reason: string): void {
    this.disconnect();
    this.listener.deaf(reason);
  }

  private disconnect(): void {
    const { client } = this;
    this.client = undefined;
    this.isSubscribed = this.isHearing = false;
    this.awaited.clear();
    client?.disconnect();
    this.settle?.();
  }
}
