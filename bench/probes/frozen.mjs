// Two calls for uncached keys, one after the other, while Redis is frozen.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { openContender } from '../contenders/index.mjs';

export async function setUp(spec) {
  const cache = await openContender(spec, async (key) => ({ key }));
  await cache.get('healthy');

  async function timeCall(key) {
    const start = performance.now();
    const call = cache.get(key).then(
      (value) => {
        assert.deepEqual(value, { key });
        return 'answered';
      },
      () => 'rejected',
    );
    const outcome = await Promise.race([call, sleep(spec.patienceMs, 'hung')]);
    return { outcome, ms: outcome === 'hung' ? spec.patienceMs : performance.now() - start };
  }
  return async () => [await timeCall('first'), await timeCall('second')];
}
