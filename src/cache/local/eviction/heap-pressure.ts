import { getHeapStatistics } from 'node:v8';
import { resourceLimits } from 'node:worker_threads';

const MIB = 1024 * 1024;
const PRESSURE_SHARE = 0.7;

/** The heap that long-lived objects may fill. V8's own figure includes the young generation, which they can't. */
export function oldGenerationLimit(): number {
  const flags = [process.env.NODE_OPTIONS, ...process.execArgv].join(' ');
  const flagged = [...flags.matchAll(/--max[-_]old[-_]space[-_]size[= ](\d+)/g)].at(-1)?.[1];
  const total = getHeapStatistics().heap_size_limit;
  const chosen = Number(flagged ?? resourceLimits?.maxOldGenerationSizeMb) * MIB;
  return chosen < total ? chosen : Math.max(total / 2, total - 192 * MIB);
}

export function isUnderPressure(limit: number): boolean {
  return getHeapStatistics().used_heap_size > PRESSURE_SHARE * limit;
}
