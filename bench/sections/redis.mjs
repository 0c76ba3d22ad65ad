import { REDIS_PEERS } from '../contenders/index.mjs';
import { againstBestPeer, inRedis, speedSection } from './speed-section.mjs';

export const redis = speedSection([
  {
    id: 'concurrent',
    title: 'Redis hit, 64 callers',
    unit: 'calls/s',
    shared: { callers: 64 },
    contenders: inRedis('ours', ...REDIS_PEERS, 'bare:mget'),
    targets: (ns) => [{ measure: 'rate / best peer', ratio: againstBestPeer(ns), atLeast: 2 }],
  },
  {
    id: 'single',
    title: 'Redis hit, one caller',
    unit: 'µs',
    contenders: inRedis('ours', ...REDIS_PEERS, 'bare:get'),
    targets: (median) => [
      { measure: 'time / bare GET and parse', ratio: median('ours') / median('bare:get'), atMost: 1.15 },
      // Rounded, since Redis counts the heartbeats too.
      { measure: 'round trips', ratio: Number(median('ours', 'roundTrips').toFixed(1)), atMost: 1 },
    ],
  },
]);
