import type { RedisClient } from '../../config/redis-source.js';
import { messageOf } from '../../errors.js';
import { PARTITIONS, type Shard } from './key-layout.js';
import { isCluster } from './redis-clients.js';

/** Which server has each shard, and what is known of it. */
export class Servers {
  /** By socket, since a client may reconnect to another server without a word. */
  private readonly identities = new WeakMap<object, string>();

  constructor(readonly client: RedisClient) {}

  addressOf({ partition }: Shard): string {
    return (isCluster(this.client) && this.client.slots[PARTITIONS[partition]![1]]?.[0]) || '';
  }

  socketOf(shard: Shard): object | undefined {
    const { client } = this;
    if (!isCluster(client)) return client.stream;
    const address = this.addressOf(shard);
    return client.nodes('master').find(({ options }) => `${options.host}:${options.port}` === address)
      ?.stream;
  }

  /** A single server gets the commands of `send` together, so that each subscriber wakes once for what they publish. */
  inOnePacket<T>(send: () => T): T {
    const socket = isCluster(this.client) ? undefined : this.client.stream;
    socket?.cork();
    try {
      return send();
    } finally {
      socket?.uncork();
    }
  }

  /** Empty if no script has told it yet. */
  identityOf(shard: Shard): string {
    const socket = this.socketOf(shard);
    return (socket && this.identities.get(socket)) ?? '';
  }

  /** Takes in what a script said that was sent through `socket`, unless it has been redirected. */
  learn(shard: Shard, socket: object | undefined, identity: string): void {
    if (socket && identity && socket === this.socketOf(shard)) this.identities.set(socket, identity);
  }
}

/** A cluster refuses a command on several keys while their slot is being moved, or sends it back and forth. */
export const isSlotMoving = (error: unknown): boolean =>
  /TRYAGAIN|Too many Cluster redirections.*\b(?:ASK|MOVED) /.test(messageOf(error));
