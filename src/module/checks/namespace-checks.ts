import { RequestMethod } from '@nestjs/common';
import {
  type CacheManagerImpl,
  type Class,
  flag,
  isRecord,
  listOf,
  nearestName,
  parseFields,
  type Report,
  within,
} from '../../cache/index.js';
import { isRouteHandler, membersOf } from '../../decorators/class-members.js';
import { type DecoratorUse, READS, WRITES } from '../../decorators/method-records.js';
import { cacheOfNamespace, type Match, matchesOf } from '../../decorators/namespace-matches.js';
import { matchesAny, type Namespace, namespacesOf } from '../../decorators/namespace-records.js';
import type { MethodBinding } from '../method-binding.js';
import type { Pointcut } from '../pointcut.js';

const globs = listOf<string>(
  (item) => typeof item === 'string' && item !== '',
  "use a list of method names or globs, such as ['find*']",
);

const OF_WRITES = ['name', 'area', 'reads', 'writes', 'invalidateOnError'];
const CHANGING = [RequestMethod.POST, RequestMethod.PUT, RequestMethod.PATCH, RequestMethod.DELETE];
const SKIP = '@SkipCacheNamespace()';
/** What other globs and regular expressions have, and ours don't. */
const FOREIGN_SYNTAX = /[!^{[(|,.]/;

const placeOf = ({ declaredBy }: Namespace): string => `${declaredBy.name}, @CacheNamespace`;
const optionsOf = ({ options }: DecoratorUse) => [options].flat().filter(isRecord);

function adviceOnUnmatched(glob: string, names: readonly string[]): string {
  if (FOREIGN_SYNTAX.test(glob))
    return `Only * and ? are special: list each name or glob by itself, and leave a method out with ${SKIP}.`;
  const near = nearestName(glob, names);
  return near
    ? `Did you mean "${near}"?`
    : 'Correct or remove it. Lifecycle hooks, getters, static methods and arrow functions never match.';
}

/** Checks each `@CacheNamespace` as a whole. What it gives each method is planned like that method's own decorators. */
export class NamespaceChecks {
  private readonly checked = new Set<Class>();
  /** The classes that have each namespace. A base class's glob may be meant for only some of them. */
  private readonly users = new Map<Namespace, Class[]>();
  private readonly verified = new Set<Namespace>();
  private isAppKnown = false;

  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly pointcut: Pointcut,
  ) {}

  /** Checks classes that are woven together. The mistakes of one that the pointcut leaves out are none of this app's. */
  add(classes: readonly (readonly [Class, readonly MethodBinding[]])[], report: Report): void {
    for (const [type, bindings] of classes) {
      const namespaces = namespacesOf(type);
      if (namespaces.length === 0 || this.checked.has(type)) continue;
      const isSelected = (name: string): boolean => this.pointcut.selects(type, `${type.name}.${name}`);
      if (
        !this.pointcut.selects(type, `${type.name}.*`) &&
        !membersOf(type).some(({ name }) => isSelected(name))
      )
        continue;
      this.checked.add(type);
      if (new Set(namespaces.map(({ declaredBy }) => declaredBy)).size < namespaces.length)
        report(`${type.name}: it has more than one @CacheNamespace: keep one.`);
      for (const namespace of namespaces) {
        this.users.set(namespace, [...(this.users.get(namespace) ?? []), type]);
        this.checkOptions(type, namespace, within(placeOf(namespace), report));
      }
      for (const match of matchesOf(type)) {
        const binding = bindings.find(({ decorated }) => decorated.site.name === match.name);
        if (binding && isSelected(match.name)) this.checkMethod(match, binding, report);
      }
    }
    if (this.isAppKnown) this.verify(report);
  }

  /** Reports, once each, the globs that select nothing. It needs every provider to be known. */
  verify(report: Report): void {
    this.isAppKnown = true;
    for (const [namespace, types] of this.users) {
      if (this.verified.has(namespace)) continue;
      this.verified.add(namespace);
      const here = within(placeOf(namespace), report);
      const names = types.flatMap(membersOf).map(({ name }) => name);
      for (const list of ['reads', 'writes'] as const) {
        for (const glob of namespace[list]) {
          const matched = names.filter((name) => matchesAny([glob], name));
          if (matched.length === 0) {
            const mistake = `"${glob}" in \`${list}\` matches no method. ${adviceOnUnmatched(glob, names)}`;
            // It may be meant for a subclass that a test leaves out, or that a lazy module has.
            const mayMatchLater =
              !types.includes(namespace.declaredBy) && /[*?]/.test(glob) && !FOREIGN_SYNTAX.test(glob);
            if (!mayMatchLater) here(mistake);
            else
              this.manager.reporter.logger.warn(
                `${placeOf(namespace)}: ${mistake} Ignore this if it is for a subclass that is not loaded.`,
              );
          } else if (list === 'reads' && matched.every((name) => matchesAny(namespace.writes, name))) {
            here(
              `"${glob}" in \`reads\` caches nothing, since \`writes\` also matches ${matched.join(', ')}, and wins. Narrow \`writes\`.`,
            );
          }
        }
      }
    }
  }

  private checkOptions(type: Class, namespace: Namespace, report: Report): void {
    const { name, area } = cacheOfNamespace(type, namespace);
    const fields = { reads: globs, writes: globs, invalidateOnError: flag };
    let isSound = true;
    const parsed = parseFields(
      namespace.given,
      { ...fields, ...this.manager.caches.fieldsFor(name, area) },
      (problem) => ((isSound = false), report(problem)),
    );
    if (!isSound) return;
    if (name === '') report('the class has no name to give its cache: set `name`.');
    const [reads, writes] = [namespace.reads.length > 0, namespace.writes.length > 0];
    if (!reads && !writes)
      return report("it selects no method: add `reads`, such as ['find*'], or `writes`, such as ['save*'].");
    for (const option of reads ? [] : Object.keys(parsed).filter((one) => !OF_WRITES.includes(one)))
      report(`\`${option}\` has no effect without \`reads\`: set it on a class that reads the cache.`);
    if (!namespacesOf(type).some((one) => one.writes.length > 0) && parsed.invalidateOnError)
      report('`invalidateOnError` has no effect without `writes`: remove it, or add them.');
  }

  private checkMethod(match: Match, { label, decorated: { uses } }: MethodBinding, report: Report): void {
    if (uses.some(({ decorator }) => decorator === 'SkipCacheNamespace')) return;
    const given = uses.find(({ namespace }) => namespace)?.namespace;
    if (!given) return this.warnOfOwnDecorator(match, label, uses);
    if (match.role !== 'reads' || given.reads.includes(match.name) || !isRouteHandler(match.method)) return;
    const verb = Reflect.getMetadata('method', match.method) as RequestMethod;
    if (CHANGING.includes(verb)) {
      report(
        `${label}: it handles ${RequestMethod[verb]} and a glob in \`reads\` matches it, so a hit would skip what it changes. Add it to \`writes\`, or give it ${SKIP}. If it only reads, put its full name in \`reads\`.`,
      );
    }
  }

  /** A decorator that was meant to add to the namespace takes the method out of it. */
  private warnOfOwnDecorator(
    { role, uses: offered }: Match,
    label: string,
    uses: readonly DecoratorUse[],
  ): void {
    const own = uses.filter(({ decorator }) => (role === 'reads' ? READS : WRITES).includes(decorator));
    if (own.length === 0) return;
    const options = own.flatMap(optionsOf);
    const name = String(optionsOf(offered[0]!)[0]?.name);
    const { logger } = this.manager.reporter;
    const lead = `${label} matches \`${role}\`, but its own @${own[0]!.decorator} wins`;
    if (role === 'writes' && !options.some((one) => one.name === name)) {
      logger.warn(
        `${lead}, so it doesn't clear cache "${name}". Add @CacheInvalidate({ name: '${name}', allEntries: true }), or ${SKIP} if that is intended.`,
      );
    } else if (role === 'reads' && !options.some((one) => one.name ?? one.tags ?? one.track)) {
      logger.warn(
        `${lead}, so it has a cache of its own, which the namespace's writes don't clear. Give it \`name: '${name}'\` and a \`key\` that no other method gives, or ${SKIP} if that is intended.`,
      );
    }
  }
}
