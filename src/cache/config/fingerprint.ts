import { createHash } from 'node:crypto';

/** Stands for an option that is given with each call of the `Cache` API. */
export const PER_CALL = '';

/** Tells, across processes, whether an option is written the same way. */
export function fingerprintOf(option: unknown): string {
  return createHash('sha256').update(String(option)).digest('base64url').slice(0, 8);
}
