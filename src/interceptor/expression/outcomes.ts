import { isLazy, isNil } from './operators.js';
import type { Node } from './syntax.js';

/** The branches of an expression that can give its value. A literal null, which stands for none, is left out. */
export function outcomesOf(node: Node): Node[] {
  if (node.type === 'ternary') return [node.yes, node.no].flatMap(outcomesOf);
  if (node.type === 'binary' && isLazy(node.operator)) return [node.left, node.right].flatMap(outcomesOf);
  return node.type === 'literal' && isNil(node.value) ? [] : [node];
}
