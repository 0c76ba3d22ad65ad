import type { Class } from '../../cache/index.js';

/** What compilers call a class that had no name of its own, or whose name was taken. */
const PLACEHOLDER = /^(?:_[a-z]|_?class|_?default)_?\d*$/;
const SHORT = /^[A-Za-z_$][\w$]{0,2}$/;

const sourceOf = (type: Class): string => Function.prototype.toString.call(type);

/** Whether a minifier made the class's name up. People write `Db` or `A` too, but not in a class without spaces. */
export function hasMinifiedName(type: Class): boolean {
  const { name } = type;
  if (!SHORT.test(name)) return false;
  return (name.length < 3 && !/^[A-Z]/.test(name)) || /^class(?: [^{]*\S)?\{(?!\s)/.test(sourceOf(type));
}

/** Whether the class's name is not the one in its source. */
export function hasBuiltName(type: Class): boolean {
  return type.name === '' || PLACEHOLDER.test(type.name) || hasMinifiedName(type);
}
