import type * as Ioredis from 'ioredis';

/** ioredis drops the promise of its `ASKING`, which is then an unhandled rejection if the connection closes. */
function handleAsking(client: Ioredis.Redis) {
  const asking = client.asking.bind(client);
  client.asking = () => asking().catch(() => 'OK');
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
      this.on('+node', tap).on('+node', handleAsking);
    }
  }

  return { __esModule: true, default: Redis, Redis, Cluster };
}
