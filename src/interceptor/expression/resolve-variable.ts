import type { Parameter } from './parameter-list.js';
import { ExpressionFault } from './syntax.js';

const POSITIONAL = /^[pa](0|[1-9]\d{0,3})$/;

/** How compilers rename a variable that shadows another: `user2` (esbuild), `user1` (SWC), `user_1`, `user$1`, `_user`. */
function isRenaming(compiled: string, name: string): boolean {
  const [before, after, ...more] = compiled.split(name);
  return after !== undefined && more.length === 0 && /^_?:(?:[_$]?\d+)?$/.test(`${before}:${after}`);
}

/**
 * What `#name` stands for. A parameter may be called `result` or `p1`; where that leaves two readings the name is
 * refused, since the wrong guess would cache under the wrong key.
 */
export function resolveVariable(
  { name, at }: { name: string; at: number },
  parameters: readonly (Parameter | undefined)[],
  hasResult: boolean,
): 'result' | { index: number; rest: boolean } {
  const index = parameters.findIndex((parameter) => parameter?.name === name);
  const declared = parameters[index];
  const digits = POSITIONAL.exec(name)?.[1];
  const ambiguous = (other: string): ExpressionFault =>
    new ExpressionFault(at, `#${name} is ambiguous`, `write args[${index}] for the parameter, or ${other}`);

  if (declared) {
    if (name === 'result' && hasResult) throw ambiguous('result for what the method returns');
    if (digits && Number(digits) !== index) throw ambiguous(`args[${digits}] for that position`);
    return { index, rest: declared.rest };
  }
  if (digits) return { index: Number(digits), rest: false };
  if (name === 'result') return 'result';

  const renamed = parameters.findIndex((parameter) => parameter && isRenaming(parameter.name, name));
  const suspect = parameters[renamed];
  if (suspect) {
    const position = suspect.rest ? `args.slice(${renamed})` : `#p${renamed}`;
    const fix = `the build may have renamed it to ${suspect.name}, as esbuild, tsx and Vitest do when a parameter shadows an import; use ${position}, or give the parameter another name`;
    throw new ExpressionFault(at, `#${name} is unknown`, fix);
  }

  const names = parameters.flatMap((parameter) => (parameter ? [`#${parameter.name}`] : []));
  const unnamed = parameters.indexOf(undefined);
  const position =
    unnamed < 0 ? '#p0' : `#p${unnamed}, #p${unnamed}.${name} if that parameter is destructured`;
  const known =
    names.length > 0 ? `the parameters are ${names.join(', ')}` : 'no parameter has a readable name';
  const fix = `${known}; or use a position such as ${position}, or a function such as ({ args }) => args[0]`;
  throw new ExpressionFault(at, `#${name} is unknown`, fix);
}
