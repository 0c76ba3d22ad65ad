import { type CompiledExpression, NEEDS_RESULT } from './compile-expression.js';

/** What `read` makes of an expression before the method runs, or undefined if that can't be told yet. */
export function early<T>(
  expression: CompiledExpression,
  args: unknown[],
  target: unknown,
  read: (value: unknown) => T,
): T | undefined {
  try {
    const value = expression.evaluateEarly(args, target);
    return value === NEEDS_RESULT ? undefined : read(value);
  } catch {
    return undefined;
  }
}
