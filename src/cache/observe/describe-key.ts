import { inspect } from 'node:util';

const MAX_LENGTH = 200;

/** Users' text, cut to fit one line of the log. */
export function clip(text: string): string {
  const line = text.length > MAX_LENGTH ? `${text.slice(0, MAX_LENGTH).toWellFormed()}…` : text;
  return line.replace(/\s*[\p{Cc}\p{Zl}\p{Zp}]\s*/gu, ' ');
}

/** A key as its user would write it, such as `[ 'eu', { page: 2 } ]`. */
export function describeKey(key: unknown): string {
  if (typeof key === 'string') return clip(JSON.stringify(key.slice(0, MAX_LENGTH)));
  return clip(inspect(key, { depth: 6, compact: true, breakLength: Infinity, maxStringLength: MAX_LENGTH }));
}
