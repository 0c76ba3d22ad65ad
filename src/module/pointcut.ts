import type { NestContainer } from '@nestjs/core';
import type { Class, Report } from '../cache/index.js';
import { levelsFrom } from '../decorators/class-members.js';
import { compileGlob } from '../decorators/glob.js';
import type { CacheModuleOptions } from './cache-module.options.js';
import type { NestModule, ProviderScanner } from './provider-scanner.js';

/** An entry of `imports`, which may be a class, a dynamic module or a forward reference. */
type ImportEntry = { module?: unknown; forwardRef?: () => unknown } | undefined;

/** Nest lists every global module among the imports of every module, so those count only where declared. */
function importsOf(module: NestModule): NestModule[] {
  const { container } = module as unknown as { container: NestContainer };
  const entries = [
    Reflect.getMetadata('imports', module.metatype) ?? [],
    container.getDynamicMetadataByToken(module.token, 'imports'),
  ].flat() as ImportEntry[];
  const declared = entries.map((entry) => entry?.forwardRef?.() ?? entry?.module ?? entry);
  return [...module.imports].filter((imported) => !imported.isGlobal || declared.includes(imported.metatype));
}

/** The methods of a class, as `Class.method`, each with the class's own name and with that of a class above it. */
function methodsOf(type: Class): { label: string; inherited: string }[] {
  const methods = [];
  const owners: string[] = [];
  for (const level of levelsFrom(type.prototype as object)) {
    owners.push((level.constructor as Class).name);
    for (const name of Object.getOwnPropertyNames(level))
      methods.push(
        ...owners.map((owner) => ({ label: `${type.name}.${name}`, inherited: `${owner}.${name}` })),
      );
  }
  return methods;
}

const matcherOf = (entry: Class | string): ((module: NestModule) => boolean) => {
  if (typeof entry !== 'string') return (module) => module.metatype === entry;
  const matches = compileGlob(entry);
  return (module) => matches(module.metatype.name);
};

/** Selects the methods that cache, by `basePackages` and `methods`. */
export class Pointcut {
  private basePackages: CacheModuleOptions['basePackages'];
  private include: ((name: string) => boolean)[] | undefined;
  private readonly exclude: ((name: string) => boolean)[];
  private covered = new Set<NestModule>();
  private coveredFor = -1;

  constructor(
    private readonly options: Pick<CacheModuleOptions, 'basePackages' | 'methods'>,
    private readonly scanner: ProviderScanner,
  ) {
    this.basePackages = options.basePackages;
    this.include = options.methods?.include?.map(compileGlob);
    this.exclude = options.methods?.exclude?.map(compileGlob) ?? [];
  }

  selects(type: Class, label: string): boolean {
    const matches = (test: (name: string) => boolean): boolean => test(label);
    return this.covers(type) && (this.include?.some(matches) ?? true) && !this.exclude.some(matches);
  }

  /**
   * Reports the entries that match nothing, which are most likely misspelt. What such an entry was meant to select
   * is unknown, so its filter selects everything from then on. Says whether that has happened.
   */
  dropUnmatched(report: Report): boolean {
    let isWider = false;
    const { basePackages = [], methods = {} } = this.options;
    const modules = [...this.scanner.modules.values()];
    for (const entry of basePackages.filter((one) => !modules.some(matcherOf(one)))) {
      const name = typeof entry === 'string' ? entry : entry.name;
      [this.basePackages, isWider] = [undefined, true];
      report(
        `\`basePackages\` (CACHE_BASE_PACKAGES): "${name}" matches no module of this app. Use a module class or a glob of its name, such as 'User*', not a path.`,
      );
    }
    for (const list of ['include', 'exclude'] as const) {
      const known = methods[list] ? [...this.scanner.classes.keys()].flatMap(methodsOf) : [];
      for (const glob of methods[list] ?? []) {
        const matches = compileGlob(glob);
        if (known.some(({ label }) => matches(label))) continue;
        const heir = known.find(
          ({ label, inherited }) => matches(inherited) && !label.endsWith('.constructor'),
        );
        const advice = heir
          ? `An inherited method goes by the name of the subclass that is provided, such as '${heir.label}'.`
          : "Use 'Class.method', such as 'UserService.find*'.";
        if (list === 'include') [this.include, isWider] = [undefined, true];
        report(
          `\`methods.${list}\` (CACHE_${list.toUpperCase()}_METHODS): "${glob}" matches no method of this app. ${advice}`,
        );
      }
    }
    return isWider;
  }

  private covers(type: Class): boolean {
    const { basePackages } = this;
    if (!basePackages) return true;
    const { modules, classes } = this.scanner;
    if (this.coveredFor !== modules.size) {
      const matchers = basePackages.map(matcherOf);
      this.covered = new Set(
        [...modules.values()].filter((module) => matchers.some((matches) => matches(module))),
      );
      for (const module of this.covered) for (const imported of importsOf(module)) this.covered.add(imported);
      this.coveredFor = modules.size;
    }
    return [...(classes.get(type)?.modules ?? [])].some((module) => this.covered.has(module));
  }
}
