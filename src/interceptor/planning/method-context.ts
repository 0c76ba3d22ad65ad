import type { CacheRuntime } from '../../cache/cache-runtime.js';
import type { FieldParser, Report } from '../../cache/config/fields.js';
import { refuse } from '../../cache/config/quantities.js';
import { encodeTags } from '../../cache/keys/tags.js';
import type { Site } from '../../decorators/method-records.js';
import { type CompiledExpression, compileExpression } from '../expression/compile-expression.js';
import { readParameters } from '../expression/parameter-names.js';
import type { ReturnKind } from '../return-kind.js';

/** What planning one method of one class needs. */
export interface MethodContext {
  readonly runtime: CacheRuntime;
  /** `Class.method`. */
  readonly label: string;
  readonly kind: ReturnKind;
  readonly report: Report;
  /** The getter of a provider, for `bean('token')`. Throws if there is none. */
  readonly bean: (token: string) => () => unknown;
}

export const parametersAt = ({ method, type, name }: Site) => readParameters(method, type, String(name));

/** An expression that needs no parsing. */
export const expressionOf = (evaluate: (args: unknown[]) => unknown): CompiledExpression => ({
  evaluate,
  evaluateEarly: evaluate,
});

/** The parsers of the options that are expressions. */
export function expressionFields({ bean }: MethodContext, site: Site) {
  const parser =
    (hasResult: boolean): FieldParser<CompiledExpression> =>
    (value) =>
      compileExpression(value, { parameters: () => parametersAt(site), hasResult, bean });
  const afterCall = parser(true);
  const tags: FieldParser<CompiledExpression> = (value, unit) => {
    if (!Array.isArray(value)) return afterCall(value, unit);
    if (value.some((tag) => typeof tag === 'string' && tag.startsWith('#'))) {
      throw refuse(
        value,
        'the tags in a list are fixed text. For expressions, write one string, such as "[#a, #b]"',
      );
    }
    encodeTags(value);
    return expressionOf((): unknown => value);
  };
  return { beforeCall: parser(false), afterCall, tags };
}
