import { type CompiledExpression, NEEDS_RESULT } from './compile-expression.js';

/**
 * Calls `warn` the first time that `+` takes undefined into an expression's value. A write evaluates its key before
 * and after its method, which may set or delete an id, so one complete value is enough.
 */
export function watchUndefinedJoin(
  compile: (onUndefinedJoin: () => void) => CompiledExpression,
  warn: () => void,
): CompiledExpression {
  let joins = 0;
  let hasWarned = false;
  const completeEarly = new WeakSet<unknown[]>();
  const expression = compile(() => void joins++);
  return {
    ...expression,
    evaluate(args, target, result) {
      const before = joins;
      const value = expression.evaluate(args, target, result);
      if (joins !== before && !hasWarned && !completeEarly.has(args)) {
        hasWarned = true;
        warn();
      }
      return value;
    },
    evaluateEarly(args, target) {
      const before = joins;
      const value = expression.evaluateEarly(args, target);
      if (joins === before && value !== NEEDS_RESULT) completeEarly.add(args);
      return value;
    },
  };
}
