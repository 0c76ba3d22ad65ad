import type { Token } from './source-tokens.js';

/** A parameter's default. `read` is undefined unless it is a literal, since only the method can evaluate the rest. */
export interface DefaultValue {
  readonly read: (() => unknown) | undefined;
}

const NUMBER = /^-?(?:\d[\d_]*(?:\.\d*)?|\.\d+)(?:e-?\d+)?$/;
const TEXT = /^(['"])[^\\]*\1$/;
/** With the spellings of minifiers. */
const WORDS = new Map<string, unknown>([
  ['true', true],
  ['!0', true],
  ['false', false],
  ['!1', false],
  ['null', null],
  ['undefined', undefined],
  ['void0', undefined],
]);

/** The default that the tokens after a parameter's `=` spell. */
export function defaultValueOf(tokens: readonly Token[]): DefaultValue {
  const text = tokens.map(({ text, children }) => (children?.length ? '?' : text)).join('');
  if (text === '{') return { read: () => ({}) };
  if (text === '[') return { read: () => [] };
  if (WORDS.has(text)) return { read: () => WORDS.get(text) };
  if (tokens.length === 1 && TEXT.test(text)) return { read: () => text.slice(1, -1) };
  const number = Number(text.replaceAll('_', ''));
  return { read: NUMBER.test(text) ? () => number : undefined };
}
