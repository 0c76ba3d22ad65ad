import { outcomesOf } from '../../interceptor/expression/outcomes.js';
import { parseExpression } from '../../interceptor/expression/spel-parser.js';
import type { Node } from '../../interceptor/expression/syntax.js';
import { parametersAt } from '../../interceptor/planning/method-context.js';
import type { KnownUse } from './known-uses.js';

/** A tag as far as boot can tell it: all of it, or its two ends. */
type Pattern = string | { readonly start: string; readonly end: string };

const ANY: Pattern = { start: '', end: '' };
const JOINED_TEXT = /(['"]).*\1\s*\+|\+\s*(['"]).*\2/;
const CALL_INPUT = /\bargs\[\d+\]|\bbean\(['"]/;
/** `#name`, and the placeholders of templates: `#{name}`, `${name}` and `{name}`. */
const VARIABLE = /(?<=(?<![\p{L}\p{N}])#|\{)[\p{ID_Start}$_][\p{ID_Continue}$]*/gu;

const startOf = (pattern: Pattern): string => (typeof pattern === 'string' ? pattern : pattern.start);
const endOf = (pattern: Pattern): string => (typeof pattern === 'string' ? pattern : pattern.end);

function patternOf(node: Node): Pattern {
  if (node.type === 'literal' && typeof node.value === 'string') return node.value;
  if (node.type !== 'binary' || node.operator !== '+') return ANY;
  const [left, right] = [patternOf(node.left), patternOf(node.right)];
  if (typeof left === 'string' && typeof right === 'string') return left + right;
  return {
    start: typeof left === 'string' ? left + startOf(right) : left.start,
    end: typeof right === 'string' ? endOf(left) + right : right.end,
  };
}

function patternsIn(node: Node): Pattern[] {
  return outcomesOf(node).flatMap((outcome) => {
    if (outcome.type === 'list') return outcome.items.flatMap(patternsIn);
    const last = outcome.type === 'chain' ? outcome.steps.at(-1) : undefined;
    if (last?.type === 'projection') return patternsIn(last.body);
    return outcome.type === 'literal' ? String(outcome.value) : patternOf(outcome);
  });
}

function patternsOf({ options: { tags } }: KnownUse): Pattern[] {
  if (Array.isArray(tags)) return tags.filter((tag) => tag !== null && tag !== undefined).map(String);
  if (typeof tags !== 'string') return tags ? [ANY] : [];
  try {
    return patternsIn(parseExpression(tags));
  } catch {
    return [ANY];
  }
}

const matches = (pattern: Pattern, tag: string): boolean =>
  typeof pattern === 'string' ? pattern === tag : tag.startsWith(pattern.start) && tag.endsWith(pattern.end);

/** Plain tags may hold `#` and `+` too, as `lang:c#` and `c++` do. */
function looksLikeExpression(tag: string, { site }: KnownUse): boolean {
  if (JOINED_TEXT.test(tag) || CALL_INPUT.test(tag)) return true;
  return (tag.match(VARIABLE) ?? []).some(
    (name) => /^(?:result|[pa]\d)$/.test(name) || parametersAt(site).some((one) => one?.name === name),
  );
}

function expressionsInList(use: KnownUse): string[] {
  const { tags } = use.options;
  const list = Array.isArray(tags) ? (tags as unknown[]) : [];
  return list.filter((tag): tag is string => typeof tag === 'string' && looksLikeExpression(tag, use));
}

/** Warns of the expressions that stand in a list of fixed tags. */
export function listedExpressionWarnings(uses: readonly KnownUse[]): string[] {
  return uses
    .filter(({ isActive }) => isActive)
    .flatMap((use) =>
      expressionsInList(use).map(
        (tag) =>
          `${use.label}, @${use.decorator}: the tag ${JSON.stringify(tag)} looks like an expression, but the tags in a list are fixed text. Write \`tags\` as one string, such as "['article:' + #slug, 'articles']".`,
      ),
    );
}

/** Warns of the fixed tags that are invalidated, and that none of these readers can give. */
export function unreadTagWarnings(uses: readonly KnownUse[], mayHaveOtherReaders: boolean): string[] {
  const readers = uses.filter(({ reads }) => reads);
  const given = readers.flatMap(patternsOf);
  // An app that tags nothing itself writes for others.
  if (readers.length === 0 || (given.length === 0 && mayHaveOtherReaders)) return [];
  return uses
    .filter(({ reads, isActive }) => !reads && isActive)
    .flatMap((use) =>
      patternsOf(use)
        .filter((tag) => typeof tag === 'string')
        .filter((tag) => !expressionsInList(use).includes(tag) && !given.some((one) => matches(one, tag)))
        .map(
          (tag) =>
            `${use.label}, @${use.decorator}: no cached method can give the tag ${JSON.stringify(tag)}, so invalidating it removes none of their entries. Check its spelling, or add it to a reader's \`tags\`. If other code gives it, write \`tags\` here as a function.`,
        ),
    );
}
