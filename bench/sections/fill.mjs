import { REDIS_PEERS } from '../contenders/index.mjs';
import { againstBestPeer, inRedis, speedSection } from './speed-section.mjs';

export const fill = speedSection([
  {
    id: 'fill',
    title: 'Redis miss and fill, 64 callers',
    unit: 'calls/s',
    shared: { callers: 64, misses: true },
    contenders: inRedis('ours', ...REDIS_PEERS, 'bare:get-set'),
    targets: (ns) => [{ measure: 'rate / best peer', ratio: againstBestPeer(ns), atLeast: 0.7 }],
  },
]);
