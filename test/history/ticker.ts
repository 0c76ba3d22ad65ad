import { clearInterval, setInterval } from 'node:timers';
import { type Oracle, TICK } from './oracle.js';
import type { Servers } from './servers.js';

const NOTICES = 'cache:{notices}:0';

/**
 * Moves the oracle's time on, and publishes each tick's marker through every master. Time waits for a master that
 * has not answered, since on a busy machine it may not be running. Returns what stops it.
 */
export function startTicker(oracle: Oracle, servers: Servers) {
  const busy = new Set<unknown>();
  const timer = setInterval(() => {
    const { masters } = servers;
    if (masters.some((client) => busy.has(client))) return;
    oracle.tick();
    masters.forEach((client, index) => {
      const done = () => busy.delete(client);
      busy.add(client);
      client.publish(NOTICES, oracle.markerFor(index)).then(done, done);
    });
  }, TICK);
  return () => clearInterval(timer);
}
