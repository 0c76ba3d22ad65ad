import { startCluster, type TestCluster } from '../support/redis-cluster.js';
import type { TestRedis } from '../support/redis-server.js';
import { startRelay } from '../support/relay.js';
import type { FaultContext, Servers } from './servers.js';

const HOST = '127.0.0.1';
/** A master that a busy machine holds up must not be taken for dead. */
const ARGS = ['--cluster-node-timeout', '60000'];

const idOf = ({ client }: TestRedis) => client.cluster('MYID');

/** A cluster of three masters, whose slots can move. */
export class ClusterServers implements Servers {
  readonly faults = { reshard: (context: FaultContext) => this.moveSlot(context) };

  private constructor(private readonly cluster: TestCluster) {}

  static async start() {
    return new ClusterServers(await startCluster({ args: ARGS }));
  }

  get masters() {
    return this.cluster.servers.map(({ client }) => client);
  }

  async openRoute() {
    const { nodes } = this.cluster;
    const relays = await Promise.all(nodes.map(({ port }) => startRelay(port)));
    const cluster = relays.map(({ port }) => ({ host: HOST, port }));
    const natMap = Object.fromEntries(nodes.map(({ port }, index) => [`${HOST}:${port}`, cluster[index]]));
    return { relays, redis: { cluster, options: { natMap } } };
  }

  stop() {
    return this.cluster.stop();
  }

  /** Moves a slot that holds entries to another master, a few keys at a time and in any order. */
  private async moveSlot({ random, count, pause }: FaultContext) {
    const { servers } = this.cluster;
    const found = await Promise.all(servers.map(({ client }) => client.keys('*:e:*')));
    const entries = found.flatMap((keys, index) => keys.map((key) => ({ key, from: servers[index] })));
    if (entries.length === 0) return;
    const { key, from } = random.pick(entries);
    const [to, third] = random.shuffle(servers.filter((server) => server !== from));
    const slot = await from.client.cluster('KEYSLOT', key);

    await to.client.cluster('SETSLOT', slot, 'IMPORTING', await idOf(from));
    await from.client.cluster('SETSLOT', slot, 'MIGRATING', await idOf(to));
    const steps = 1 + random.below(12);
    let hasMovedKeys = false;
    for (let left = steps; ; left = Math.max(1, left - 1)) {
      await pause(random.below(100));
      const keys = await from.client.cluster('GETKEYSINSLOT', slot, 10_000);
      if (keys.length === 0) break;
      const some = random.shuffle(keys).slice(0, Math.ceil(keys.length / left));
      const reply = await from.client.call('MIGRATE', HOST, to.port, '', 0, 60_000, 'KEYS', ...some);
      hasMovedKeys ||= reply === 'OK';
    }
    for (const { client } of [to, from, third]) await client.cluster('SETSLOT', slot, 'NODE', await idOf(to));
    if (hasMovedKeys) count('reshard');
  }
}
