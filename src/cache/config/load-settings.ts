import type { TimeUnit } from '../api/enums.js';
import { flag, oneOf, parseFields, type Report, timeUnit } from './fields.js';
import { parseDuration, parseTimeout, refuse } from './quantities.js';

/** How calls for one key share a load. */
export interface Protection {
  /** Not at all, within the process, or across all processes. */
  readonly reach: 'none' | 'process' | 'everywhere';
  readonly timeout: number;
  readonly onTimeout: 'load' | 'throw';
}

/** How keys in use are reloaded, in milliseconds. */
export interface Refresh {
  readonly interval: number;
  readonly idleLimit: number;
  readonly lockTimeout: number;
}

const MERGE_IN_PROCESS: Protection = { reach: 'process', timeout: 10_000, onTimeout: 'load' };
const MERGE_EVERYWHERE: Protection = { ...MERGE_IN_PROCESS, reach: 'everywhere' };

export function defaultProtection(module: { readonly penetrationProtect: boolean }): Protection {
  return module.penetrationProtect ? MERGE_EVERYWHERE : MERGE_IN_PROCESS;
}

export function parseProtection(options: unknown, report: Report): Protection {
  const fields = {
    enabled: flag,
    timeout: parseTimeout,
    onTimeout: oneOf(['load', 'throw'] as const),
    timeUnit,
  };
  const { enabled, timeout, onTimeout } = parseFields(options, fields, report);
  return {
    reach: enabled === false ? 'none' : 'everywhere',
    timeout: timeout ?? MERGE_IN_PROCESS.timeout,
    onTimeout: onTimeout ?? 'load',
  };
}

/** How long a load has its key to itself. Callers that throw must time out before the load loses its place. */
export function tenureOf({ timeout, onTimeout }: Protection): number {
  return onTimeout === 'throw' ? 2 * timeout : timeout;
}

const refreshFields = (inherited: TimeUnit | undefined) => ({
  refresh: ((value, unit) => {
    const interval = parseDuration(value, unit ?? inherited);
    if (interval === Infinity) throw refuse(value, "use an interval such as '10m', or don't refresh");
    return interval;
  }) satisfies typeof parseDuration,
  stopRefreshAfterLastAccess: (value: unknown, unit?: TimeUnit) => parseDuration(value, unit ?? inherited),
  refreshLockTimeout: parseTimeout,
  timeUnit,
});

/** A bare number counts in the `timeUnit` beside it, else in the inherited `unit`. */
export function parseRefresh(options: unknown, report: Report, unit?: TimeUnit): Refresh | undefined {
  const given = parseFields(options, refreshFields(unit), report, ['refresh']);
  if (given.refresh === undefined) return undefined;
  return {
    interval: given.refresh,
    idleLimit: given.stopRefreshAfterLastAccess ?? 10 * given.refresh,
    lockTimeout: given.refreshLockTimeout ?? 60_000,
  };
}
