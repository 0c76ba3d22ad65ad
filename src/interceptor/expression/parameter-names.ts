/* eslint-disable @typescript-eslint/no-unsafe-function-type -- only the source of these functions is read */
import { type Parameter, type ParameterList, parametersOf } from './parameter-list.js';
import { type Token, tokenize } from './source-tokens.js';

export type { Parameter };

/** After one of these, `name(…) {…}` is not an instance method, but an accessor, a static or part of a field. */
const NOT_A_METHOD = new Set(['static', 'get', 'set', 'function', 'extends', '.']);

const methodsByClass = new WeakMap<Function, ReadonlyMap<string, ParameterList>>();

const tokensOf = (fn: Function): Token[] => tokenize(Function.prototype.toString.call(fn));

function memberName({ text, children }: Token): string | undefined {
  const literal = children?.length === 1 ? (children[0]?.text ?? '') : text;
  if (/^['"]/.test(literal)) return literal.slice(1, -1);
  return children ? undefined : text;
}

function scanClass(type: Function): ReadonlyMap<string, ParameterList> {
  const methods = new Map<string, ParameterList>();
  const tokens = tokensOf(type);
  const members = (tokens[0]?.text === 'class' && tokens.at(-1)?.children) || [];
  for (const [index, token] of members.entries()) {
    const [list, body] = [members[index + 1], members[index + 2]];
    if (list?.text !== '(' || body?.text !== '{') continue;
    let before = index - 1;
    if (members[before]?.text === '*') before--;
    if (members[before]?.text === 'async') before--;
    const name = memberName(token);
    if (name === undefined || NOT_A_METHOD.has(members[before]?.text ?? '')) continue;
    methods.set(name, parametersOf(list.children ?? [], body.children ?? []));
  }
  return methods;
}

function scanFunction(fn: Function): ParameterList {
  const tokens = tokensOf(fn);
  const index = tokens.findIndex(({ text }) => text === '(' || text === '=>');
  if (index < 0) return [];
  const list = tokens[index]?.children ?? tokens.slice(index - 1, index);
  return parametersOf(list, tokens[index + 1]?.children ?? []);
}

/**
 * A method's parameters. The class's source comes first, since another decorator may have replaced the method
 * with a wrapper. An entry is undefined for a destructured or unreadable parameter.
 */
export function readParameters(
  method: Function,
  declaringClass: Function,
  methodName: string,
): ParameterList {
  let methods = methodsByClass.get(declaringClass);
  if (!methods) methodsByClass.set(declaringClass, (methods = scanClass(declaringClass)));
  return methods.get(methodName) ?? scanFunction(method);
}
