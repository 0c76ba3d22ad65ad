import { startCluster, type TestCluster } from '../support/redis-cluster.js';
import { describeContract } from './contract.js';
import { redisBackend } from './harness/backend.js';

let cluster: TestCluster;

beforeAll(async () => void (cluster = await startCluster()));
afterAll(() => cluster?.stop());

describeContract(
  redisBackend(
    () => cluster.servers,
    () => ({ cluster: cluster.nodes }),
  ),
  ['REMOTE', 'BOTH'],
);
