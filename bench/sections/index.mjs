import * as faults from './faults.mjs';
import * as growth from './growth.mjs';
import * as hitRate from './hit-rate.mjs';
import * as hit from './hit.mjs';
import * as http from './http.mjs';
import * as memory from './memory.mjs';
import * as node24 from './node-24.mjs';
import * as postgres from './postgres.mjs';
import * as redis from './redis.mjs';
import * as strict from './strict.mjs';
import * as tracking from './tracking.mjs';

/**
 * Each has `measure(options)`, which gives raw samples, and `present(samples)`: tables, targets and charts.
 * It may also say `hasCharts: true`, `needsPeers: false`, and the major version of `node` to run on.
 */
export const SECTIONS = {
  hit,
  redis,
  strict,
  tracking,
  postgres,
  'hit-rate': hitRate,
  memory,
  growth,
  http,
  faults,
  'node-24': node24,
};
