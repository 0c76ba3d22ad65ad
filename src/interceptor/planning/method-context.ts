import type { CacheRuntime } from '../../cache/cache-runtime.js';
import type { FieldParser, Report } from '../../cache/config/fields.js';
import { refuse } from '../../cache/config/quantities.js';
import { encodeTags } from '../../cache/keys/tags.js';
import type { Site } from '../../decorators/method-records.js';
import { type CompiledExpression, compileExpression } from '../expression/compile-expression.js';
import { withDefaults } from '../expression/default-values.js';
import { readParameters } from '../expression/parameter-names.js';
import type { ReturnKind } from '../return-kind.js';

/** What planning one method of one class needs. */
export interface MethodContext {
  readonly runtime: CacheRuntime;
  /** `Class.method`. */
  readonly label: string;
  /** The override that instances call, which may have inherited its decorators. */
  readonly site: Site;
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

const mentions = (expression: unknown, name: string): boolean =>
  typeof expression === 'string' &&
  (expression.match(/#[\p{ID_Continue}$]+/gu)?.some((used) => used === `#${name}`) ?? false);

/** The parsers of the options that are expressions. */
export function expressionFields(context: MethodContext, site: Site) {
  const parser =
    (hasResult: boolean): FieldParser<CompiledExpression> =>
    (value) => {
      const [declared, actual] = [parametersAt(site), parametersAt(context.site)];
      const expression = compileExpression(value, {
        parameters: () => declared,
        hasResult,
        bean: context.bean,
      });
      const defaults = Array.from(
        { length: Math.max(declared.length, actual.length) },
        (_, index) => actual[index]?.default ?? declared[index]?.default,
      );
      declared.forEach((parameter, index) => {
        if (!parameter || !mentions(value, parameter.name)) return;
        const { name } = parameter;
        const moved = actual.findIndex((other) => other?.name === name);
        if (moved >= 0 && moved !== index)
          throw refuse(
            value,
            `it is inherited, and this override has moved #${name}: repeat the decorator on the override`,
          );
        if (defaults[index] && !defaults[index].read)
          context.runtime.reporter.report(
            'warn',
            `${context.label} default ${name}`,
            `${context.label}: #${name} is undefined to the cache when a caller leaves it out, since its default is not a literal. Make it one, or use a function that repeats the default.`,
          );
      });
      return withDefaults(expression, defaults);
    };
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
