import {
  type CacheManagerImpl,
  encodeTags,
  type FieldParser,
  refuse,
  type Report,
  within,
} from '../../cache/index.js';
import { type DecoratorUse, ownRecords, type Site } from '../../decorators/method-records.js';
import {
  type CompiledExpression,
  compileExpression,
  withDefaults,
} from '../expression/compile-expression.js';
import type { DefaultValue } from '../expression/default-values.js';
import { readParameters } from '../expression/parameter-names.js';
import { watchUndefinedJoin } from '../expression/undefined-join.js';
import type { ReturnKind } from '../return-kind.js';

/** What planning one method of one class needs. */
export interface MethodContext {
  readonly manager: CacheManagerImpl;
  /** `Class.method`. */
  readonly label: string;
  /** The override that instances call, which may have inherited its decorators. */
  readonly site: Site;
  readonly kind: ReturnKind;
  readonly report: Report;
  /** The getter of a provider, for `bean('token')`. Throws if there is none. */
  readonly bean: (token: string) => () => unknown;
}

/** Where the mistakes in a decorator's options go. Those of a namespace are reported once, for its class. */
export const reportAt = ({ label, report }: MethodContext, { decorator, namespace }: DecoratorUse): Report =>
  namespace ? () => undefined : within(`${label}, @${decorator}`, report);

export const parametersAt = ({ method, type, name }: Site) => readParameters(method, type, String(name));

/** An expression that needs no parsing. */
export const expressionOf = (evaluate: (args: unknown[]) => unknown): CompiledExpression => ({
  evaluate,
  evaluateEarly: evaluate,
});

/** The default values that an expression from `site` sees: the override's, unless that just passes its arguments on. */
export function defaultsOf(context: MethodContext, site: Site): (DefaultValue | undefined)[] {
  const actual = parametersAt(context.site);
  const parameters = actual.length === 0 || actual[0]?.rest ? parametersAt(site) : actual;
  return parameters.map((parameter) => parameter?.default);
}

/** The defaults of the parameters that an expression names. Throws if an override has moved one of those. */
function namedDefaults(
  context: MethodContext,
  site: Site,
  expression: unknown,
): (DefaultValue | undefined)[] {
  if (typeof expression !== 'string') return [];
  const named = new Set(expression.match(/(?<=#)[\p{ID_Continue}$]+/gu));
  const { label, manager } = context;
  const defaults = defaultsOf(context, site);
  return parametersAt(site).map((parameter, index) => {
    if (!parameter || !named.has(parameter.name)) return undefined;
    const { name } = parameter;
    const place = parametersAt(context.site).findIndex((other) => other?.name === name);
    if (place >= 0 && place !== index)
      throw refuse(
        expression,
        `it is inherited, and this override has moved #${name}: move it back, or give the override another name`,
      );
    if (defaults[index] && !defaults[index].read) {
      const fix = 'Make it one, or use a function that repeats the default';
      manager.reporter.report(
        'warn',
        `${label} default ${name}`,
        `${label}: #${name} is undefined to the cache when a caller leaves it out, since its default is not a literal. ${fix}.`,
      );
    }
    return defaults[index];
  });
}

/** Whether a decorator at `site` has this text as its `key` or its `tags`. */
function roleOf({ type, name }: Site, text: string): 'key' | 'tags' | undefined {
  const uses = ownRecords(type.prototype as object)?.get(name)?.uses ?? [];
  const given = uses.flatMap(({ options }) => options) as (Record<string, unknown> | undefined)[];
  return (['key', 'tags'] as const).find((role) => given.some((options) => options?.[role] === text));
}

/** The parsers of the options that are expressions. */
export function expressionFields(context: MethodContext, site: Site) {
  const parser =
    (hasResult: boolean): FieldParser<CompiledExpression> =>
    (value) => {
      const inputs = { parameters: () => parametersAt(site), hasResult, bean: context.bean };
      const compile = (onUndefinedJoin?: () => void): CompiledExpression =>
        withDefaults(
          compileExpression(value, { ...inputs, onUndefinedJoin }),
          namedDefaults(context, site, value),
        );
      const role = typeof value === 'string' && value.includes('+') && roleOf(site, value);
      if (!role) return compile();
      return watchUndefinedJoin(compile, () =>
        context.manager.reporter.logger.warn(
          `${context.label}: in \`${role}\` ${JSON.stringify(value)}, + has joined undefined, so all such calls get the same ${role === 'key' ? 'key' : 'tag'}. Check the names in it, or give a fallback, as in (#id ?: 'none').`,
        ),
      );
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
