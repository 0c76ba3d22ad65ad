import { setImmediate as nextTurn } from 'node:timers/promises';

/** A `WeakRef` keeps its target for the turn that made or read it, and finalizers run in a later turn. */
export async function collectGarbage() {
  await nextTurn();
  globalThis.gc();
  await nextTurn();
}
