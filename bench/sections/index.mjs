import * as faults from './faults.mjs';
import { fill } from './fill.mjs';
import * as growth from './growth.mjs';
import * as hitRate from './hit-rate.mjs';
import { hit } from './hit.mjs';
import * as http from './http.mjs';
import * as memory from './memory.mjs';
import { redis } from './redis.mjs';
import * as tracking from './tracking.mjs';

/**
 * Each has `measure(options)`, which gives raw samples, and `present(samples)`: tables, targets and charts.
 * It may also say `hasCharts: true` and `needsPeers: false`.
 */
export const SECTIONS = { hit, redis, fill, tracking, 'hit-rate': hitRate, memory, growth, http, faults };
