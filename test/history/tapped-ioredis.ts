import type * as Ioredis from 'ioredis';

/**
 * After a `MOVED`, ioredis notes the slot's new address without `natMap`, and tries random masters until it has
 * fetched the slots again. Here only the relays need `natMap`, and those tries would open the breaker.
 */
function followMovesThroughRelays(cluster: Ioredis.Cluster) {
  const handleError = cluster.handleError.bind(cluster);
  cluster.handleError = (error, ttl, handlers) => {
    const moved = (slot: string, address: string) => {
      const { host, port } = cluster.options.natMap[address];
      handlers.moved(slot, `${host}:${port}`);
    };
    handleError(error, ttl, { ...handlers, moved });
  };
}

/** Stands in for a version of ioredis, and passes on each message that the library's subscriber gets. */
export function tapIoredis(driver: string, onMessage: (message: string) => void) {
  const ioredis = jest.requireActual<typeof Ioredis>(driver);
  let newest: Ioredis.Redis;

  /** The library subscribes on a duplicate of a master's client, and listens to the newest one only. */
  function tap(client: Ioredis.Redis) {
    const duplicate = client.duplicate.bind(client);
    client.duplicate = (options): any => {
      const copy: Ioredis.Redis = duplicate(options);
      const subscribe = copy.subscribe.bind(copy);
      copy.subscribe = (...channels) => ((newest = copy), subscribe(...channels));
      return copy.on('message', (_, message) => copy === newest && onMessage(message));
    };
  }

  class Redis extends ioredis.Redis {
    constructor(...args: []) {
      super(...args);
      tap(this);
    }
  }

  class Cluster extends ioredis.Cluster {
    constructor(nodes: Ioredis.ClusterNode[], options: Ioredis.ClusterOptions) {
      super(nodes, options);
      followMovesThroughRelays(this);
      this.on('+node', tap);
    }
  }

  return { __esModule: true, default: Redis, Redis, Cluster };
}
