import { type DefaultValue, defaultValueOf } from './default-values.js';
import type { Token } from './source-tokens.js';

/** A named parameter of a method. */
export interface Parameter {
  readonly name: string;
  /** Whether it gathers the remaining arguments, as `...ids` does. */
  readonly rest: boolean;
  readonly default?: DefaultValue;
}

/** An entry is undefined for a destructured or unreadable parameter. */
export type ParameterList = readonly (Parameter | undefined)[];

const IDENTIFIER = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u;
const ASYNC_HELPER = /^_+(?:awaiter|async|asyncGenerator|async_?to_?generator|wrap_?async_?generator)\d*$/i;

/** How compilers for ES5 take a parameter out of the list, matched against tokens joined by spaces. */
const SWC_DEFAULT =
  /(?:var|let|,) (\S+) = arguments \. length > (\d+) (?:& & arguments \[ \2 \]|\? arguments \[ \2 \])/g;
const SWC_REST = /^(?:var|let) _len\d* = arguments \. length , (\S+) = new Array \(.*\) , _key\d* = (\d+) ;/;
const TSC_REST = /^(?:var )?(_[a-z]) = (\d+) ; \1 < arguments \. length ; \1 \+\+ \{ (\S+) \[/;

function declared(list: readonly Token[]): (Parameter | undefined)[] {
  return list.flatMap((token, index): (Parameter | undefined)[] => {
    if (index > 0 && list[index - 1]?.text !== ',') return [];
    const rest = token.text === '...';
    const name = (rest ? list[index + 1] : token)?.text ?? '';
    if (!IDENTIFIER.test(name)) return [undefined];
    if (list[index + 1]?.text !== '=') return [{ name, rest }];
    const end = list.findIndex(({ text }, at) => at > index && text === ',');
    return [{ name, rest, default: defaultValueOf(list.slice(index + 2, end < 0 ? undefined : end)) }];
  });
}

/** Tokens as text, with the content of round and square brackets one level down. */
function spell(tokens: readonly Token[] = []): string {
  const flat = (inner: readonly Token[]): string => inner.map(({ text }) => text).join(' ');
  return tokens
    .map(({ text, children }) => {
      if (!children || text === '{') return text;
      return `${text} ${flat(children)} ${text === '(' ? ')' : ']'}`;
    })
    .join(' ');
}

/**
 * A lowered async method with a default value keeps placeholders such as `id_1`, and forwards `arguments` to an
 * inner function that has the real list.
 */
function forwardedTo(body: readonly Token[]): { list: Token[]; body: Token[] } | undefined {
  for (const [index, { text, children: call }] of body.entries()) {
    if (text !== '(' || !call) continue;
    // An imported helper is called as `(0, tslib.__awaiter)(…)` or `_async_to_generator._(…)`.
    const previous = body[index - 1];
    const callee =
      previous?.children ?? body.slice(Math.max(0, index - (previous?.text === '_' ? 3 : 1)), index);
    if (!callee.some((token) => ASYNC_HELPER.test(token.text))) continue;
    const forwards =
      spell(call.slice(0, 3)) === 'this , arguments' ||
      spell(body.slice(index + 1, index + 4)) === '. apply ( this , arguments )';
    const [list, inner] = call.slice(-2);
    if (forwards && list?.text === '(' && list.children && inner?.children) {
      return { list: list.children, body: inner.children };
    }
  }
  return undefined;
}

/** The parameters that a function declares, including those that a compiler moved into its body. */
export function parametersOf(list: readonly Token[], body: readonly Token[]): ParameterList {
  const inner = forwardedTo(body);
  const parameters = inner?.list.length ? declared(inner.list) : declared(list);
  const restore = (name: string | undefined, position: string | undefined, rest: boolean): void => {
    if (name && Number(position) < 256) parameters[Number(position)] ??= { name, rest };
  };
  for (const statements of [inner?.body ?? [], body]) {
    for (const [, name, position] of spell(statements).matchAll(SWC_DEFAULT)) restore(name, position, false);
    for (const [index, { text }] of statements.entries()) {
      if (text !== 'for') continue;
      const loop = `${spell(statements[index + 1]?.children)} { ${spell(statements[index + 2]?.children)}`;
      const [swc, tsc] = [SWC_REST.exec(loop), TSC_REST.exec(loop)];
      restore(swc?.[1] ?? tsc?.[3], swc?.[2] ?? tsc?.[2], true);
    }
  }
  return Array.from(parameters);
}
