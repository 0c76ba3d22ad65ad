/** A call of a writing method on an instance that no app had bound yet. */
export interface UnboundWrite {
  readonly name: string | symbol;
  readonly args: unknown[];
  readonly result: unknown;
}

/** An instance made by hand is never bound, so its list must not grow for ever. */
const MAX_WRITES = 100;

/** Shared by the CommonJS and the ES module copy of the package. */
const WRITES = Symbol.for('nestjs-method-cache.unbound-writes');
const writes = ((globalThis as { [WRITES]?: WeakMap<object, UnboundWrite[]> })[WRITES] ??= new WeakMap());

/** At boot, a factory can call a `useValue` or `useFactory` instance before the app has found it. */
export function noteUnboundWrite(instance: object, write: UnboundWrite): void {
  const noted = writes.get(instance) ?? [];
  if (noted.length < MAX_WRITES) writes.set(instance, [...noted, write]);
}

export function takeUnboundWrites(instance: object): UnboundWrite[] {
  const noted = writes.get(instance) ?? [];
  writes.delete(instance);
  return noted;
}
