import { messageOf } from '../../cache/index.js';
import {
  callMethod,
  elementsOf,
  isForbidden,
  readIndex,
  readProperty,
  toPropertyKey,
} from './member-access.js';
import { EAGER_OPERATORS, isLazy, isNil, LAZY_OPERATORS, UNARY_OPERATORS } from './operators.js';
import type { Parameter } from './parameter-list.js';
import { resolveVariable } from './resolve-variable.js';
import { ExpressionFault, MAX_DEPTH, type Node, type Step, tooDeep } from './syntax.js';

/** What the names in an expression can refer to. */
export interface ExpressionInputs {
  /** Called only when the expression uses a #name. An entry is undefined for a destructured or unreadable parameter. */
  parameters(): readonly (Parameter | undefined)[];
  /** False where no result exists yet: #result and result are then refused. */
  readonly hasResult: boolean;
  /** Called at compile time for bean('token'); throws a CacheError if there is no such provider. The getter is called at run time. */
  bean(token: string): () => unknown;
  /** Called at run time whenever a side of `+` is undefined. */
  readonly onUndefinedJoin?: () => void;
}

/** The call travels as plain arguments, so that an evaluation allocates no context. `item` is `#this`. */
type Closure = (args: unknown[], target: unknown, result: unknown, item?: unknown) => unknown;
type Link = (owner: unknown, ...call: Parameters<Closure>) => unknown;
type NodeOf<T extends Node['type']> = Extract<Node, { type: T }>;

/** Turns one syntax tree into closures. */
export class ClosureCompiler {
  /** Whether anything compiled so far mentions the result. */
  readsResult = false;
  private depth = 0;
  private projections = 0;

  constructor(private readonly inputs: ExpressionInputs) {}

  compile(node: Node): Closure {
    if (++this.depth > MAX_DEPTH) throw tooDeep(node.at);
    const closure = this.dispatch(node);
    this.depth--;
    return closure;
  }

  private dispatch(node: Node): Closure {
    switch (node.type) {
      case 'literal': {
        const { value } = node;
        return () => value;
      }
      case 'variable':
        return this.variable(node);
      case 'name':
        return this.name(node);
      case 'list':
        return this.list(node.items);
      case 'chain':
        return this.chain(node.base, node.steps);
      case 'unary': {
        const apply = UNARY_OPERATORS[node.operator];
        const operand = this.compile(node.operand);
        return (a, t, r, i) => apply(operand(a, t, r, i));
      }
      case 'binary':
        return this.binary(node);
      case 'ternary': {
        const [test, yes, no] = [this.compile(node.test), this.compile(node.yes), this.compile(node.no)];
        return (a, t, r, i) => (test(a, t, r, i) ? yes(a, t, r, i) : no(a, t, r, i));
      }
    }
  }

  private variable(node: NodeOf<'variable'>): Closure {
    if (node.name === 'this') {
      if (this.projections > 0) return (_args, _target, _result, item) => item;
      throw new ExpressionFault(node.at, '#this is outside a projection', 'for the instance, write target');
    }
    const found = resolveVariable(node, this.inputs.parameters(), this.inputs.hasResult);
    if (found === 'result') return this.result(node.at);
    const { index, rest } = found;
    if (rest) return (args) => args.slice(index);
    return index === 0 ? (args) => args[0] : (args) => args[index];
  }

  private result(at: number): Closure {
    if (!this.inputs.hasResult) {
      const fix = 'this option is evaluated before the method runs, so use its parameters';
      throw new ExpressionFault(at, 'there is no result yet', fix);
    }
    this.readsResult = true;
    return (_args, _target, result) => result;
  }

  private name({ name, args, at }: NodeOf<'name'>): Closure {
    if (name === 'bean' && args) return this.bean(args, at);
    if (this.projections > 0) {
      // As in SpEL, a bare name belongs to the element, even `target` in `#edges.![target]`.
      return this.chain({ type: 'variable', at, name: 'this' }, [
        { type: 'property', at, optional: false, name, args },
      ]);
    }
    if (args) {
      const fix = `call a method, as in target.${name}() or bean('token').${name}()`;
      throw new ExpressionFault(at, `the function ${name} is unknown`, fix);
    }
    if (name === 'args') return (values) => values;
    if (name === 'target') return (_args, target) => target;
    if (name === 'result') return this.result(at);
    const fix = `write #${name} for a parameter or '${name}' for text; the bare names are args, result and target`;
    throw new ExpressionFault(at, `${name} is unknown`, fix);
  }

  private bean([token, ...others]: readonly Node[], at: number): Closure {
    if (token?.type !== 'literal' || typeof token.value !== 'string' || others.length > 0) {
      throw new ExpressionFault(at, 'bean takes one quoted token', "write it as in bean('UserService')");
    }
    try {
      const get = this.inputs.bean(token.value);
      return () => get();
    } catch (error) {
      throw new ExpressionFault(at, `bean('${token.value}') cannot be resolved`, messageOf(error));
    }
  }

  private list(nodes: readonly Node[]): (...call: Parameters<Closure>) => unknown[] {
    const items = nodes.map((node) => this.compile(node));
    return (a, t, r, i) => items.map((item) => item(a, t, r, i));
  }

  private binary(node: NodeOf<'binary'>): Closure {
    const left = this.compile(node.left);
    const right = this.compile(node.right);
    if (isLazy(node.operator)) {
      const decides = LAZY_OPERATORS[node.operator];
      return (a, t, r, i) => {
        const value = left(a, t, r, i);
        return decides(value) ? value : right(a, t, r, i);
      };
    }
    const apply = EAGER_OPERATORS[node.operator];
    const { onUndefinedJoin } = this.inputs;
    if (node.operator !== '+' || !onUndefinedJoin)
      return (a, t, r, i) => apply(left(a, t, r, i), right(a, t, r, i));
    return (a, t, r, i) => {
      const first = left(a, t, r, i);
      const second = right(a, t, r, i);
      if (first === undefined || second === undefined) onUndefinedJoin();
      return apply(first, second);
    };
  }

  private chain(base: Node, steps: readonly Step[]): Closure {
    const start = this.compile(base);
    const links = steps.map((step) => ({ optional: step.optional, follow: this.link(step) }));
    return (a, t, r, i) => {
      let value = start(a, t, r, i);
      for (const { optional, follow } of links) {
        if (optional && isNil(value)) return undefined;
        value = follow(value, a, t, r, i);
      }
      return value;
    };
  }

  private link(step: Step): Link {
    if (step.type === 'projection') {
      this.projections++;
      const body = this.compile(step.body);
      this.projections--;
      return (owner, a, t, r) => elementsOf(owner).map((item) => body(a, t, r, item));
    }
    const key: Node = step.type === 'index' ? step.key : { type: 'literal', at: step.at, value: step.name };
    if (key.type === 'literal' && isForbidden(key.value)) {
      throw new ExpressionFault(key.at, `${String(key.value)} is out of reach`, 'use a function');
    }
    const keyOf = this.compile(key);
    if (step.args) {
      const argsOf = this.list(step.args);
      return (owner, a, t, r, i) => callMethod(owner, toPropertyKey(keyOf(a, t, r, i)), argsOf(a, t, r, i));
    }
    if (step.type === 'index') return (owner, a, t, r, i) => readIndex(owner, keyOf(a, t, r, i));
    const { name } = step;
    return (owner) => readProperty(owner, name);
  }
}
