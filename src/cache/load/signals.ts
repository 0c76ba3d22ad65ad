/* A caller's `AbortSignal` ends that caller's load, and must end no one else's. */

/** In an argument, or in the options within one. */
const MAX_DEPTH = 2;
const MAX_FIELDS = 64;

const isSignal = (value: object): value is AbortSignal =>
  Object.prototype.toString.call(value) === '[object AbortSignal]';

const isPlain = (value: object): boolean =>
  Object.getPrototypeOf(Object.getPrototypeOf(value) ?? Object.prototype) === null;

function collect(value: unknown, depth: number, signals: AbortSignal[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value) || ArrayBuffer.isView(value))
    return;
  if (isSignal(value)) return void signals.push(value);
  if (depth === MAX_DEPTH) return;
  // An `AbortController` and a `Request` have theirs behind a getter.
  if (!Object.hasOwn(value, 'signal')) collect((value as { signal?: unknown }).signal, MAX_DEPTH, signals);
  for (const name of Object.keys(value).slice(0, MAX_FIELDS))
    collect(Object.getOwnPropertyDescriptor(value, name)?.value, depth + 1, signals);
}

/** The signals among a call's arguments. */
export function signalsIn(args: readonly unknown[]): AbortSignal[] {
  const signals: AbortSignal[] = [];
  try {
    for (const arg of args) collect(arg, 0, signals);
  } catch {
    // An argument that refuses to be looked at, such as a strict proxy, has no signal that we could use.
  }
  return signals;
}

export function isAborted(args: readonly unknown[]): boolean {
  for (const arg of args) if (typeof arg === 'object') return signalsIn(args).some(({ aborted }) => aborted);
  return false;
}

function withFreshSignal(value: unknown, depth: number): unknown {
  if (depth > MAX_DEPTH || signalsIn([value]).length === 0) return value;
  const holder = value as object;
  if (isSignal(holder)) return new AbortController().signal;
  if (holder instanceof AbortController) return new AbortController();
  // A copy of an instance would lack its private state.
  if (!isPlain(holder)) return holder;
  return Object.fromEntries(
    Object.entries(holder).map(([name, field]) => [name, withFreshSignal(field, depth + 1)]),
  );
}

/** The arguments for repeating a call. A signal inside an instance of a class stays as it is. */
export const withFreshSignals = (args: readonly unknown[]): unknown[] =>
  args.map((arg) => withFreshSignal(arg, 0));

/** Settles as `waiting` does, or gives undefined once one of the call's signals aborts. */
export function unlessAborted<T>(args: readonly unknown[], waiting: Promise<T>): Promise<T | undefined> {
  const signals = signalsIn(args);
  if (signals.length === 0) return waiting;
  return new Promise((resolve, reject) => {
    const abort = (): void => resolve(undefined);
    for (const signal of signals) {
      if (signal.aborted) abort();
      signal.addEventListener('abort', abort);
    }
    waiting
      .finally(() => signals.forEach((signal) => signal.removeEventListener('abort', abort)))
      .then(resolve, reject);
  });
}
