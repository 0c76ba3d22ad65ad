import { types } from 'node:util';
import { CacheError, type CallContext, refuse } from '../../cache/index.js';
import { ClosureCompiler, type ExpressionInputs } from './closure-compiler.js';
import type { DefaultValue } from './default-values.js';
import { parseExpression } from './spel-parser.js';
import { ExpressionFault } from './syntax.js';

export type { ExpressionInputs };

export type Evaluate = (args: unknown[], target: unknown, result: unknown) => unknown;

/** What `evaluateEarly` gives when the value depends on the method's result. */
export const NEEDS_RESULT: unique symbol = Symbol('needs result');

export interface CompiledExpression {
  readonly evaluate: Evaluate;
  /** Evaluates before the method has run. Gives `NEEDS_RESULT` if the expression reads the result. */
  readonly evaluateEarly: (args: unknown[], target: unknown) => unknown;
  /** The same over the arguments as passed, if this one sees default values. */
  readonly withoutDefaults?: CompiledExpression;
}

const MAX_LENGTH = 4096;
const LONGEST_QUOTED = 200;

/** Stops a function at its read of the result. Made once, since a stack trace costs more than the call. */
const NO_RESULT_YET = new Error('The method has not run yet.');

/** A function written as `(id) => 'user:' + id` would give every call the same key. */
function refuseAsText(): never {
  const fix = 'Write it as ({ args: [id] }) => …';
  throw new CacheError(
    'CACHE_EXPRESSION',
    `its function gets one { args, result, target }, not the arguments. ${fix}.`,
  );
}

class Context implements CallContext {
  constructor(
    readonly args: unknown[],
    readonly result: unknown,
    readonly target: unknown,
  ) {}

  [Symbol.toPrimitive](): never {
    return refuseAsText();
  }
}

function compileFunction(expression: (call: CallContext) => unknown): CompiledExpression {
  return {
    evaluate: (args, target, result) => expression(new Context(args, result, target)),
    evaluateEarly(args, target) {
      let readResult = false;
      try {
        const value = expression({
          args,
          get result(): never {
            readResult = true;
            throw NO_RESULT_YET;
          },
          target,
          [Symbol.toPrimitive]: refuseAsText,
        } as CallContext);
        return readResult ? NEEDS_RESULT : value;
      } catch (error) {
        if (readResult) return NEEDS_RESULT;
        throw error;
      }
    },
  };
}

function compileText(text: string, inputs: ExpressionInputs): CompiledExpression {
  if (text.length > MAX_LENGTH) {
    throw new ExpressionFault(
      MAX_LENGTH,
      `it passes the limit of ${MAX_LENGTH} characters`,
      'use a function',
    );
  }
  const compiler = new ClosureCompiler(inputs);
  const evaluate = compiler.compile(parseExpression(text));
  return {
    evaluate,
    evaluateEarly: compiler.readsResult
      ? () => NEEDS_RESULT
      : (args, target) => evaluate(args, target, undefined),
  };
}

/**
 * Compiles a SpEL string or a function of the call. A mistake throws `CACHE_CONFIG`, with a message that continues
 * the option's name. Positions count from 1.
 */
export function compileExpression(expression: unknown, inputs: ExpressionInputs): CompiledExpression {
  if (typeof expression === 'function') {
    if (types.isAsyncFunction(expression) || types.isGeneratorFunction(expression)) {
      throw refuse(expression, 'it must return its value at once, so it cannot be async or a generator');
    }
    return compileFunction(expression as (call: CallContext) => unknown);
  }
  if (typeof expression !== 'string') {
    throw refuse(expression, "use a string such as '#id', or a function such as ({ args }) => args[0]");
  }
  try {
    return compileText(expression, inputs);
  } catch (error) {
    if (!(error instanceof ExpressionFault)) throw error;
    const quoted =
      expression.length > LONGEST_QUOTED ? `${expression.slice(0, LONGEST_QUOTED)}…` : expression;
    throw refuse(quoted, `at position ${error.at + 1}, ${error.message}; ${error.fix}`);
  }
}

/** Lets an expression see the arguments as the method will, as far as `defaults`, by position, are known. */
export function withDefaults(
  expression: CompiledExpression,
  defaults: readonly (DefaultValue | undefined)[],
): CompiledExpression {
  const known = defaults.flatMap((given, index) => (given?.read ? [{ index, read: given.read }] : []));
  if (known.length === 0) return expression;
  const fill = (args: unknown[]): unknown[] => {
    let filled = args;
    for (const { index, read } of known) {
      if (args[index] !== undefined) continue;
      if (filled === args) filled = [...args];
      while (filled.length < index) filled.push(undefined);
      filled[index] = read();
    }
    return filled;
  };
  return {
    evaluate: (args, target, result) => expression.evaluate(fill(args), target, result),
    evaluateEarly: (args, target) => expression.evaluateEarly(fill(args), target),
    withoutDefaults: expression,
  };
}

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
