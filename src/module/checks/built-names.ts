import { createHash } from 'node:crypto';
import type { Class } from '../../cache/index.js';
import { type Token, tokenize } from '../../interceptor/expression/source-tokens.js';

/** What compilers call a class that had no name of its own, or whose name was taken. */
const PLACEHOLDER = /^(?:_[a-z]|_?class|_?default)_?\d*$/;
const SHORT = /^[A-Za-z_$][\w$]{0,2}$/;

const sourceOf = (type: Class): string => Function.prototype.toString.call(type);

/** Whether a build made the class's name up. People write `Db` or `A` too, but not in a class without spaces. */
export function hasBuiltName(type: Class): boolean {
  const { name } = type;
  if (name === '' || PLACEHOLDER.test(name)) return true;
  if (!SHORT.test(name)) return false;
  return (name.length < 3 && !/^[A-Z]/.test(name)) || /^class(?: [^{]*\S)?\{(?!\s)/.test(sourceOf(type));
}

/** Leaves out the short variable names, which a minifier deals out anew in each build. */
function spell(tokens: readonly Token[]): string {
  const words = tokens.map(({ text, children }, index) => {
    if (children) return `${text} ${spell(children)} )`;
    const isMember = tokens[index - 1]?.text === '.' || tokens[index + 1]?.text === '(';
    const isVariable = SHORT.test(text) && (!isMember || text.length < 3);
    return isVariable ? '_' : text;
  });
  return words.join(' ');
}

/** Tells classes apart across processes, by their code and by the named tokens that they inject. */
export function fingerprintOf(type: Class): string {
  const hash = createHash('sha256');
  for (let one: unknown = type; typeof one === 'function'; one = Object.getPrototypeOf(one))
    hash.update(spell(tokenize(sourceOf(one as Class))));
  const injected = (Reflect.getMetadata('self:paramtypes', type) ?? []) as { param: unknown }[];
  for (const { param } of injected) {
    if (typeof param === 'string' || typeof param === 'symbol') hash.update(String(param));
  }
  return hash.digest('base64url');
}
