import { Inject, Injectable } from '@nestjs/common';
import * as terminus from '@nestjs/terminus';
import { CacheManager } from '../../cache/index.js';

/** Terminus has this status from version 12. Version 11 drops a result with a status that it doesn't know. */
const statuses = Reflect.get(terminus, 'HealthIndicatorStatus') as
  { DEGRADED?: terminus.HealthIndicatorStatus } | undefined;

/**
 * Reports the cache to Terminus. List it in `providers`, beside the controller that injects it.
 *
 * @example
 * \@Controller('health')
 * class HealthController {
 *   constructor(private readonly health: HealthCheckService, private readonly cache: CacheHealthIndicator) {}
 *
 *   \@Get()
 *   check() { return this.health.check([() => this.cache.check()]); }
 * }
 */
@Injectable()
export class CacheHealthIndicator {
  /** Nest calls this, with the app's manager. */
  constructor(@Inject(CacheManager) private readonly manager: CacheManager) {}

  /**
   * Gives `status`, `degraded`, and `areas`, the rows of `CacheManager.health()`. It sends nothing to Redis, and
   * never fails the check, since calls survive an outage: `degraded` is then true, and `status` is `'degraded'`
   * from Terminus 12 and `'up'` before.
   *
   * @param key The result's name in the response. The default is `'cache'`.
   */
  check(key = 'cache'): terminus.HealthIndicatorResult {
    const areas = this.manager.health();
    const degraded = areas.some(({ status }) => status === 'degraded');
    return { [key]: { status: (degraded && statuses?.DEGRADED) || 'up', degraded, areas } };
  }
}
