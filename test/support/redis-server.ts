import { Redis } from 'ioredis';
import { launchRedis } from '../../scripts/redis/launch.cjs';
import { createCertificate } from './certificate.js';

export interface TestRedisOptions {
  /** More arguments for redis-server, such as `['--maxmemory', '2mb']`. */
  args?: (string | number)[];
  /** More lines for its configuration file. */
  config?: string[];
  /** Accepts only TLS. */
  tls?: boolean;
  /** By default a free one. */
  port?: number;
}

export interface TestRedis {
  port: number;
  url: string;
  /** With `tls`: the certificate to trust, valid for `localhost` and 127.0.0.1. */
  ca?: string;
  /** For looking behind the cache. It knows a `--requirepass` password, and survives a restart. */
  client: Redis;
  /** Suspends the process: connections stay open and get no answer. */
  freeze(): void;
  thaw(): void;
  kill(): Promise<void>;
  /** Starts an empty server on the same port, after killing the one that runs. It may load what `SAVE` wrote. */
  restart(options?: { keepsSnapshot?: boolean }): Promise<void>;
  /** Closes `client`, ends the process and removes its folder. */
  stop(): Promise<void>;
}

/** Starts a Redis on loopback, with no persistence. */
export async function startRedis(options: TestRedisOptions = {}): Promise<TestRedis> {
  const args = (options.args ?? []).map(String);
  const tls = options.tls ? createCertificate() : undefined;
  const server = await launchRedis({ port: options.port, config: options.config, args, tls });

  const client = new Redis({
    host: '127.0.0.1',
    port: server.port,
    password: args.includes('--requirepass') ? args[args.indexOf('--requirepass') + 1] : undefined,
    tls: tls && { ca: tls.cert },
    lazyConnect: true,
    retryStrategy: () => 50,
    // Otherwise, disconnecting from a dead server leaves a timer for two seconds.
    disconnectTimeout: 0,
  });
  // Tests kill the server on purpose. A command that fails still rejects.
  client.on('error', () => {});

  async function stop() {
    client.disconnect();
    await server.stop();
  }

  async function restart(options) {
    await server.restart(options);
    await client.ping();
  }

  try {
    await client.connect();
  } catch (error) {
    await stop();
    throw error;
  }
  return { ...server, ca: tls?.cert, client, restart, stop };
}
