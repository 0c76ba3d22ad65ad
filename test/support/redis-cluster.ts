import { startRedis, type TestRedis } from './redis-server.js';
import { eventually } from './wait.js';

const SLOTS = 16_384;
const MASTERS = 3;
const CLUSTER_ARGS = ['--cluster-enabled', 'yes', '--cluster-node-timeout', '5000'];

export interface TestCluster {
  /** The addresses, as ioredis takes them. */
  nodes: { host: string; port: number }[];
  /** The masters, in the order of their slots. One that restarts has forgotten the cluster. */
  servers: TestRedis[];
  stop(): Promise<void>;
}

function slotsOf(index: number) {
  const [first, end] = [index, index + 1].map((edge) => Math.floor((edge * SLOTS) / MASTERS));
  return Array.from({ length: end - first }, (_, offset) => first + offset);
}

async function form(servers: TestRedis[]) {
  for (const [index, { client }] of servers.entries()) {
    await client.call('CLUSTER', 'ADDSLOTS', ...slotsOf(index));
    await client.call('CLUSTER', 'SET-CONFIG-EPOCH', index + 1);
  }
  for (const [index, { client }] of servers.entries()) {
    await client.call('CLUSTER', 'MEET', '127.0.0.1', servers[(index + 1) % MASTERS].port);
  }
  await eventually(async () => {
    for (const { client } of servers) {
      const info = (await client.call('CLUSTER', 'INFO')) as string;
      if (!info.includes('cluster_state:ok')) throw new Error(`The cluster did not form:\n${info}`);
    }
  }, 20_000);
}

/** Starts a Redis Cluster of three masters, and resolves once each of them knows every slot. */
export async function startCluster({ args = [] }: { args?: string[] } = {}): Promise<TestCluster> {
  const servers: TestRedis[] = [];
  const stop = async () => void (await Promise.all(servers.map((server) => server.stop())));
  try {
    while (servers.length < MASTERS) servers.push(await startRedis({ args: [...CLUSTER_ARGS, ...args] }));
    await form(servers);
  } catch (error) {
    await stop();
    throw error;
  }
  return { nodes: servers.map(({ port }) => ({ host: '127.0.0.1', port })), servers, stop };
}
