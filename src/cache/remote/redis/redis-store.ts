import { performance } from 'node:perf_hooks';
import type {
  CacheStore,
  StoreCommand,
  StoreEntry,
  StoreListener,
  StoreRead,
} from '../../api/cache-store.js';
import type { RedisClient, RedisSource } from '../../config/redis-source.js';
import { createSenderName } from './broadcasts.js';
import { KeyLayout, PARTITIONS, type Shard } from './key-layout.js';
import { type Holders, LEASES, type LeaseVerb, parseLeaseReply } from './leases/lease-script.js';
import { Leases } from './leases/leases.js';
import { guardAsking } from './asking-guard.js';
import { PROBE } from './one-key-scripts.js';
import {
  connectClient,
  createClient,
  createSubscriber,
  databaseOf,
  describeFault,
  isCluster,
  isFitToBorrow,
  whenReady,
} from './redis-clients.js';
import { type CommandHost, RedisCommands } from './redis-commands.js';
import { NO_EVENTS, type RedisEvents } from './redis-events.js';
import { RedisReads } from './redis-reads.js';
import { ServerClocks } from './server-clocks.js';
import { Servers } from './servers.js';
import { MISSED_BEATS, Subscription, type SubscriptionHost } from './subscription.js';

const isUserLock = (command: StoreCommand): boolean =>
  command.op === 'lock' && command.key.startsWith('user:');

/**
 * The `CacheStore` on Redis: standalone, Sentinel or Cluster. A borrowed client carries the commands until it
 * first fails. Duplicates of it then take over, since recovery must not hang on its owner's retry settings.
 */
export class RedisStore implements CacheStore, CommandHost {
  readonly self = createSenderName();
  readonly clocks = new ServerClocks();
  readonly layout: KeyLayout;
  readonly channel: string;
  readonly leases: Leases;
  private readonly borrowed: RedisClient | undefined;
  private client: RedisClient;
  private servers: Servers;
  private stopGuarding: () => void;
  private hasAskedPolicy = false;
  private subscription: Subscription | undefined;
  /** The last attempt to connect failed or never ended, so its client is not worth another. */
  private isClientSpent = false;
  private unansweredBeats = 0;
  private isClosed = false;

  constructor(
    private readonly source: RedisSource,
    private readonly prefix: string,
    private readonly connectTimeout: number,
    readonly events: RedisEvents = NO_EVENTS,
  ) {
    this.borrowed = source.kind === 'client' ? source.client : undefined;

    this.client = this.borrowed && isFitToBorrow(this.borrowed) ? this.borrowed : createClient(source);
    this.stopGuarding = guardAsking(this.client);
    this.servers = new Servers(this.client);
    this.layout = new KeyLayout(prefix, isCluster(this.client) ? PARTITIONS.length : 1);
    // Channels know neither databases nor the client's own key prefix.
    this.channel = `${this.client.options.keyPrefix ?? ''}${prefix}{notices}:${databaseOf(this.client)}`;
    this.leases = this.createLeases();
  }

  /** Whether one `execute` is one script. */
  get isAtomic(): boolean {
    return !this.layout.isSplit;
  }

  /** Whether broadcasts have been proven to arrive up to a short while ago, or are known not to. */
  get isCurrent(): boolean {
    return this.subscription?.isCurrent ?? true;
  }

  async connect(listener: StoreListener): Promise<void> {
    // A lazy borrowed client is left alone: its owner may yet call `connect`, which works only once.
    const usable = this.client === this.borrowed ? ['connecting', 'connect', 'ready'] : ['wait', 'ready'];
    if (this.isClientSpent || !usable.includes(this.client.status))
      this.replaceClient(createClient(this.source));
    this.isClientSpent = true;
    const { client } = this;
    const isNew = client.status === 'wait';
    try {
      await (isNew ? connectClient(client) : whenReady(client));
      await Promise.all(this.oneShardPerServer().map((shard) => this.probe(shard, [])));
    } catch (error) {
      throw this.fault(error, client);
    }
    if (client !== this.client || this.isClosed) throw new Error('the connection was replaced');
    this.unansweredBeats = 0;
    if (isNew) client.once('close', () => client === this.client && listener.failed('the connection closed'));
    const isFirst = !this.subscription;
    this.subscription ??= this.subscribe(listener);
    this.isClientSpent = false;
    this.subscription.ensure();
    if (isFirst) await this.subscription.settled;
  }

  read(reads: readonly StoreRead[]): Promise<StoreEntry[]> {
    return this.using(() => new RedisReads(this.servers, this.layout, reads, this.self, this.events).run());
  }

  execute(commands: readonly StoreCommand[], within: number): Promise<(string | undefined)[]> {
    return this.using(async () => {
      const results = await new RedisCommands(this.servers, this, commands, within).run();
      if (results.includes('full')) this.events.foundFull();
      if (!this.hasAskedPolicy && commands.some(isUserLock)) this.checkPolicy();
      return results;
    });
  }

  /** Gives true once the broadcasts of all writes so far have arrived, or false if they may not. */
  async echo(): Promise<boolean> {
    return this.subscription?.echo() ?? false;
  }

  close(): Promise<void> {
    this.isClosed = true;
    this.stopGuarding();
    this.leases.own.stop();
    this.subscription?.close();
    if (this.client !== this.borrowed) this.client.disconnect();
    return Promise.resolve();
  }

  private using<T>(work: (client: RedisClient) => Promise<T>): Promise<T> {
    const { client } = this;
    if (client.status !== 'ready') return Promise.reject(new Error('the connection closed'));
    return work(client).catch((error: unknown) => Promise.reject(this.fault(error, client)));
  }

  /** A new error, since those of ioredis carry their command, password and all. */
  private fault(error: unknown, client: RedisClient): Error {
    return new Error(describeFault(error, client));
  }

  private replaceClient(client: RedisClient): void {
    const previous = this.client;
    this.client = client;
    this.stopGuarding();
    this.stopGuarding = guardAsking(client);
    this.servers = new Servers(client);
    this.clocks.forget();
    if (previous !== this.borrowed) previous.disconnect();
  }

  private createLeases(): Leases {
    const [shard] = this.layout.shardsOf('#leases') as [Shard];
    const run = async (verb: LeaseVerb, channel: string, message: string): Promise<Holders> => {
      const { servers, self } = this;
      const socket = servers.socketOf(shard);
      const args = [verb, self, servers.identityOf(shard), channel, message];
      const { identity, holders } = parseLeaseReply(await LEASES.run(servers.client, [shard.head], args));
      servers.learn(shard, socket, identity);
      return holders;
    };
    return new Leases({
      self: this.self,
      channel: this.channel,
      run: (...call) => this.using(() => run(...call)),
      publish: (channel, message) =>
        void this.using((client) => client.publish(channel, message)).catch(() => undefined),
      deliver: (broadcast) => this.subscription?.deliver(broadcast),
    });
  }

  private checkPolicy(): void {
    this.hasAskedPolicy = true;
    const report = (info: string): void => {
      const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1] ?? 'noeviction';
      if (policy !== 'noeviction' && !/^maxmemory:0\s/m.test(info)) this.events.foundEviction(policy);
    };
    this.client.info('memory').then(report, () => undefined);
  }

  private oneShardPerServer(): Shard[] {
    return [
      ...new Map(
        this.layout.shardsOf('#probe').map((shard) => [this.servers.addressOf(shard), shard]),
      ).values(),
    ];
  }

  private async probe(shard: Shard, args: string[]): Promise<void> {
    const sentAt = performance.now();
    this.clocks.sample(
      this.servers.addressOf(shard),
      await PROBE.run<string>(this.client, [shard.head], args),
      sentAt,
    );
  }

  private publish(message: string[]): number {
    if (this.isClientSpent) return 0;
    const shards = this.oneShardPerServer();
    this.using(() => Promise.all(shards.map((shard) => this.probe(shard, message)))).catch(() =>
      this.subscription?.abandonEchoes(),
    );
    return shards.length;
  }

  /** Beats that fail or pile up show a dead connection even while no call uses it. */
  private beat(message: string[], listener: StoreListener): number {
    if (this.isClientSpent) return 0;
    if (++this.unansweredBeats > MISSED_BEATS) listener.failed('it did not answer in time');
    const { client } = this;
    const shards = this.oneShardPerServer();
    this.using(() => Promise.all(shards.map((shard) => this.probe(shard, message)))).then(
      () => (this.unansweredBeats = 0),
      (error: Error) => client === this.client && listener.failed(error.message),
    );
    return shards.length;
  }

  private subscribe(listener: StoreListener): Subscription {
    const host: SubscriptionHost = {
      channel: this.channel,
      self: this.self,
      connectTimeout: this.connectTimeout,
      beat: (channel, message) => this.beat([channel, message], listener),
      publish: (channel, message) => this.publish([channel, message]),
      onPart: this.events.heardPart,
      needsHeartbeat: () => this.leases.isInUse || this.events.needsHeartbeat(),
      leases: this.leases,
      createClient: () => {
        if (this.isClientSpent) return undefined;
        if (this.client.status === 'ready') return createSubscriber(this.client);
        return void listener.failed('the connection closed');
      },
    };
    return new Subscription(host, listener);
  }
}
