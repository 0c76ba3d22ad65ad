import { ok } from 'node:assert/strict';
import { performance } from 'node:perf_hooks';
import { setTimeout as sleep } from 'node:timers/promises';

/** Below the five seconds that most runners give a test, so that the failure says what was awaited. */
const PATIENCE = 4000;

/** Waits for `condition`, and fails with `message` if it doesn't come true. */
export async function until(condition: () => boolean | Promise<boolean>, message: string): Promise<void> {
  const deadline = performance.now() + PATIENCE;
  while (!(await condition())) {
    ok(performance.now() < deadline, message);
    await sleep(10);
  }
}
