import type { Node, ParamRef } from 'libpg-query';
import { walk } from './parser.js';

/*
 * Some ORMs write values into the text. To parse such statements once, what looks like a literal is replaced by a
 * parameter. That is only a guess, which counts once the parser has found every one of those parameters as a token.
 * Asking the parser for the literals of each text would cost 80 µs (normalizeSync) to 200 µs (parseSync).
 */

/** Above the highest number that PostgreSQL allows. */
export const FIRST_LITERAL = 100_000;

const QUOTED_NAME = /"[^"]*"/;
const STRING = /(?<![\w$&\x80-\uffff])(?:'[^']*(?:''[^']*)*'|[eE]'[^'\\]*(?:(?:''|\\[^])[^'\\]*)*')/;
const NUMBER = /(?:(?<=[(,]|[=,] )-|(?<![\w$.\x80-\uffff]))\d+(?:\.\d+)?(?![\w$.\x80-\uffff])/;
const TOKEN = new RegExp(`${QUOTED_NAME.source}|${STRING.source}|${NUMBER.source}`, 'g');

export interface Masked {
  shape: string;
  /** As they were written. */
  literals: string[];
}

export function maskLiterals(text: string): Masked {
  const literals: string[] = [];
  let shape = '';
  let copied = 0;
  TOKEN.lastIndex = 0;
  for (let match = TOKEN.exec(text); match; match = TOKEN.exec(text)) {
    if (text[match.index] === '"') continue;
    shape += `${text.slice(copied, match.index)}$${FIRST_LITERAL + literals.length}`;
    literals.push(match[0]);
    copied = TOKEN.lastIndex;
  }
  return { shape: shape + text.slice(copied), literals };
}

export function confirmsMask(statements: Node[], { literals }: Masked): boolean {
  const found = new Set<number>();
  walk(statements, (key, value) => {
    if (key === 'ParamRef') found.add((value as ParamRef).number ?? 0);
  });
  return literals.every((_, index) => found.has(FIRST_LITERAL + index));
}

/** Undefined for a literal that isn't plain. What a backslash means depends on the session. */
export function valueOfLiteral(literal: string): string | undefined {
  if (literal.startsWith("'"))
    return literal.includes('\\') ? undefined : literal.slice(1, -1).replaceAll("''", "'");
  return /^-?\d{1,30}$/.test(literal) ? BigInt(literal).toString() : undefined;
}
