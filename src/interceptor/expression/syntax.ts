import type { BinaryOperator } from './operators.js';

/** Far above real use, and far below what would overflow the stack. */
export const MAX_DEPTH = 128;

/** One link of a chain such as `#user?.roles[0].trim()`. */
export type Step = { readonly at: number; readonly optional: boolean } & (
  | { readonly type: 'property'; readonly name: string; readonly args?: readonly Node[] }
  | { readonly type: 'index'; readonly key: Node; readonly args?: readonly Node[] }
  | { readonly type: 'projection'; readonly body: Node }
);

/** A parsed expression. `at` is its offset in the text. */
export type Node = { readonly at: number } & (
  | { readonly type: 'literal'; readonly value: unknown }
  | { readonly type: 'variable'; readonly name: string }
  | { readonly type: 'name'; readonly name: string; readonly args?: readonly Node[] }
  | { readonly type: 'list'; readonly items: readonly Node[] }
  | { readonly type: 'chain'; readonly base: Node; readonly steps: readonly Step[] }
  | { readonly type: 'unary'; readonly operator: '!' | '-' | '+'; readonly operand: Node }
  | { readonly type: 'binary'; readonly operator: BinaryOperator; readonly left: Node; readonly right: Node }
  | { readonly type: 'ternary'; readonly test: Node; readonly yes: Node; readonly no: Node }
);

/** A mistake at an offset of an expression, with the fix. */
export class ExpressionFault extends Error {
  constructor(
    readonly at: number,
    problem: string,
    readonly fix: string,
  ) {
    super(problem);
  }
}

export function tooDeep(at: number): ExpressionFault {
  return new ExpressionFault(at, `it nests more than ${MAX_DEPTH} levels deep`, 'use a function');
}
