import { CacheKey } from '../../cache/index.js';
import type { Site } from '../../decorators/method-records.js';
import { outcomesOf } from '../../interceptor/expression/outcomes.js';
import type { Parameter } from '../../interceptor/expression/parameter-names.js';
import { resolveVariable } from '../../interceptor/expression/resolve-variable.js';
import { parseExpression } from '../../interceptor/expression/spel-parser.js';
import type { Node } from '../../interceptor/expression/syntax.js';
import { parametersAt } from '../../interceptor/planning/method-context.js';
import type { CacheOf, KnownUse } from './known-uses.js';

/** A key that is no list, the length of one that is, or what only a call can tell. */
type Shape = 'single' | number | 'unknown';

/** Where the type says nothing, a name like these may stand for a whole key. */
const LIST_NAME = /(?:keys?|parts|pair|tuple|ids|args|list|path)$/i;
const OPTIONAL_NAME = /(?:^_|(?:options|opts|signal)$)/i;

function shapeOfParameter(site: Site, index: number): Shape {
  const types = Reflect.getOwnMetadata('design:paramtypes', site.type.prototype as object, site.name) as
    unknown[] | undefined;
  const type = types?.[index] ?? Object;
  if (type === Array || type === CacheKey) return 'unknown';
  return type === Object && LIST_NAME.test(parametersAt(site)[index]?.name ?? '') ? 'unknown' : 'single';
}

function shapeOf(node: Node, use: KnownUse): Shape {
  if (node.type === 'list') return node.items.length;
  if (node.type === 'name')
    return node.args || LIST_NAME.test(node.name) || node.name === 'result' ? 'unknown' : 'single';
  if (node.type === 'variable') {
    if (node.name === 'this') return 'unknown';
    const found = resolveVariable(node, parametersAt(use.site), !use.reads);
    if (found === 'result' || found.rest) return 'unknown';
    const isId = use.decorator === 'CachedBatch' && found.index === (use.options.idsIndex ?? 0);
    return isId ? 'single' : shapeOfParameter(use.site, found.index);
  }
  if (node.type !== 'chain') return 'single';
  const { base, steps } = node;
  const last = steps.at(-1);
  if (last?.type === 'property') return last.args || LIST_NAME.test(last.name) ? 'unknown' : 'single';
  const isArgument = base.type === 'name' && base.name === 'args' && steps.length === 1;
  return isArgument && last?.type === 'index' && last.key.type === 'literal'
    ? shapeOfParameter(use.site, Number(last.key.value))
    : 'unknown';
}

/** The keys in the list that a `multi` expression gives. */
function membersOf(node: Node): readonly Node[] | undefined {
  if (node.type === 'list') return node.items;
  const last = node.type === 'chain' ? node.steps.at(-1) : undefined;
  return last?.type === 'projection' ? [last.body] : undefined;
}

function shapesOfExpression(text: string, use: KnownUse): Shape[] {
  const shapesOfKey = (node: Node): Shape[] => outcomesOf(node).map((one) => shapeOf(one, use));
  try {
    const root = parseExpression(text);
    if (!use.options.multi) return shapesOfKey(root);
    return outcomesOf(root).flatMap((list) => membersOf(list)?.flatMap(shapesOfKey) ?? 'unknown');
  } catch {
    return ['unknown'];
  }
}

/** TypeScript erases the `?` of a parameter, so the method's own test for a missing value has to show it. */
function seemsOptional(parameter: Parameter | undefined, source: string): boolean {
  if (!parameter) return true;
  if (parameter.default || OPTIONAL_NAME.test(parameter.name)) return true;
  const name = `(?<![\\w$.])${parameter.name.replaceAll('$', '\\$&')}(?![\\w$])`;
  const test = `${name}\\s*(?:\\?|\\|\\||&&|[!=]==?\\s*(?:undefined|null|void))|(?:if\\s*\\(|!)${name}(?!\\.)`;
  return new RegExp(test).test(source);
}

/** A default key has a part for each argument that was passed. */
function shapesOfArguments({ decorated: { site }, site: declared, reads, namespace }: KnownUse): Shape[] {
  const parameters = parametersAt(site);
  const source = String(site.method);
  const isOpen = parameters.some((one) => one?.rest) || /\barguments\b/.test(source);
  if (isOpen || (parameters.length === 0 && (site !== declared || !reads))) return ['unknown'];
  const required = parameters.findLastIndex((one) => !seemsOptional(one, source)) + 1;
  const counts = Array.from({ length: parameters.length - required + 1 }, (_, more) => required + more);
  // In a namespace, the method's name is the first part.
  if (namespace) return counts.reverse().map((count) => (count === 0 ? 'single' : count + 1));
  const ofOne: Shape[] = shapeOfParameter(site, 0) === 'single' ? ['single'] : ['single', 1];
  return counts.reverse().flatMap((count) => (count === 1 ? ofOne : [count]));
}

function shapesOf(use: KnownUse): Shape[] {
  const { key, multi, allEntries } = use.options;
  if (typeof key === 'string') return shapesOfExpression(key, use);
  return key !== undefined || multi || allEntries ? ['unknown'] : shapesOfArguments(use);
}

function describe(shape: Shape | undefined): string {
  if (shape === 'single') return 'one part';
  return shape === 1 ? 'a list of one part' : `${shape || 'no'} parts`;
}

/** Warns of the writers whose key has another number of parts than that of every reader of its cache. */
export function keyPartWarnings(uses: readonly KnownUse[], cacheOf: CacheOf): string[] {
  const byCache = new Map<ReturnType<CacheOf>, KnownUse[]>();
  for (const use of uses) byCache.set(cacheOf(use), [...(byCache.get(cacheOf(use)) ?? []), use]);

  return [...byCache].flatMap(([cache, users]) => {
    const readers = users.filter(({ reads }) => reads);
    const writers = users.filter(({ reads, isActive }) => !reads && isActive);
    const [reader] = readers;
    if (!cache || !reader || typeof cache.config.keyConvertor === 'function') return [];
    const read = readers.flatMap(shapesOf);
    if (read.length === 0 || read.includes('unknown')) return [];
    const fits = (shape: Shape): boolean => shape === 'unknown' || read.includes(shape);
    // A method that also writes the full key takes a reader's last arguments for optional.
    const coversOptional = ({ decorated }: KnownUse): boolean =>
      readers.some(({ options }) => options.key === undefined) &&
      writers.some((other) => other.decorated === decorated && shapesOf(other).some(fits));

    return writers.flatMap((writer) => {
      const written = shapesOf(writer);
      if (written.length === 0 || written.some(fits) || coversOptional(writer)) return [];
      return `${writer.label}, @${writer.decorator}: its key has ${describe(written[0])}, but no reader of cache "${cache.name}" has such a key (${reader.label} has ${describe(shapesOf(reader)[0])}), so old values will stay. Give both the same \`key\`, or use \`tags\` or \`allEntries\`.`;
    });
  });
}
