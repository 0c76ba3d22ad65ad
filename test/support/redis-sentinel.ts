import { startRedis, type TestRedis, type TestRedisOptions } from './redis-server.js';
import { eventually } from './wait.js';

const NAME = 'primary';
const SENTINELS = 3;
const QUORUM = 2;

export interface TestSentinel {
  /** The master's name and the sentinels' addresses, as ioredis takes them. */
  name: string;
  sentinels: { host: string; port: number }[];
  /** The servers in their first roles. After `failover()`, `replica` is the master. */
  master: TestRedis;
  replica: TestRedis;
  /** Kills the master, and resolves once every sentinel names the replica. Works once. */
  failover(): Promise<void>;
  stop(): Promise<void>;
}

function untilAllReport(servers: TestRedis[], expected: string) {
  return eventually(async () => {
    for (const { client } of servers) {
      const info = await client.info();
      if (!info.includes(expected)) throw new Error(`Expected "${expected}" in:\n${info}`);
    }
  }, 25_000);
}

/** Starts a master, a replica and three sentinels that notice a dead master within a second. */
export async function startSentinel(): Promise<TestSentinel> {
  const servers: TestRedis[] = [];
  const stop = async () => void (await Promise.all(servers.map((server) => server.stop())));

  async function start(options: TestRedisOptions) {
    const server = await startRedis(options);
    servers.push(server);
    return server;
  }

  try {
    const master = await start({ config: ['repl-diskless-sync-delay 0'] });
    const replica = await start({ config: [`replicaof 127.0.0.1 ${master.port}`] });
    // Sentinels ask a master for its replicas at once, and then only every ten seconds.
    await untilAllReport([replica], 'master_link_status:up');

    const config = [
      `sentinel monitor ${NAME} 127.0.0.1 ${master.port} ${QUORUM}`,
      `sentinel down-after-milliseconds ${NAME} 1000`,
      `sentinel failover-timeout ${NAME} 2000`,
    ];
    const sentinels: TestRedis[] = [];
    while (sentinels.length < SENTINELS) sentinels.push(await start({ config, args: ['--sentinel'] }));
    await untilAllReport(sentinels, `slaves=1,sentinels=${SENTINELS}`);

    return {
      name: NAME,
      sentinels: sentinels.map(({ port }) => ({ host: '127.0.0.1', port })),
      master,
      replica,
      async failover() {
        await master.kill();
        await untilAllReport(sentinels, `status=ok,address=127.0.0.1:${replica.port}`);
      },
      stop,
    };
  } catch (error) {
    await stop();
    throw error;
  }
}
