import type { CacheManagerImpl, CacheUse, Class, Report } from '../cache/index.js';
import type { Advice } from '../interceptor/advice/advice.js';
import { WriteAdvice } from '../interceptor/advice/write.advice.js';
import { type MethodPlan, planMethod } from '../interceptor/planning/plan-method.js';
import type { WriteTarget } from '../interceptor/planning/plan-write.js';
import { GeneratedNames, repeatsBuiltName } from './checks/generated-names.js';
import { NamespaceChecks } from './checks/namespace-checks.js';
import { ownResponseWarning } from './checks/own-response.js';
import { transactionOrderWarning } from './checks/transaction-order.js';
import { UseChecks } from './checks/use-checks.js';
import { ListedCaches } from './listed-caches.js';
import type { MethodBinding } from './method-binding.js';
import type { Pointcut } from './pointcut.js';
import type { ProviderScanner } from './provider-scanner.js';

/** The advice for some methods, and what makes them ready once Redis is connected. */
export interface Woven {
  /** Undefined takes back the advice that a method had. */
  readonly advice: ReadonlyMap<MethodBinding, Advice | undefined>;
  prepare(): Promise<unknown>;
}

/** Turns the decorators of an app's classes into caches and advice, and checks how they fit together. */
export class Weaver {
  readonly generatedNames = new GeneratedNames((warning) => this.manager.reporter.logger.warn(warning));
  readonly checks: UseChecks;
  /** The methods that a namespace caches, or has clear its cache. */
  readonly inNamespaces = new Map<MethodBinding, Class>();
  private readonly namespaceChecks: NamespaceChecks;
  /** The readers whose hits would leave a request unanswered. */
  private readonly unfit = new Set<MethodBinding>();
  private readonly targets: WriteTarget[] = [];
  private readonly leftOut: (MethodPlan & { type: Class; binding: MethodBinding })[] = [];
  private readonly kept: CacheUse[] = [];
  private readonly listed = new ListedCaches((warning) => this.manager.reporter.logger.warn(warning));

  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly pointcut: Pointcut,
    private readonly scanner: ProviderScanner,
  ) {
    this.checks = new UseChecks(manager, scanner);
    this.namespaceChecks = new NamespaceChecks(manager, pointcut);
  }

  weave(
    classes: readonly (readonly [Class, readonly MethodBinding[]])[],
    entries: readonly CacheUse[],
    report: Report,
  ): Woven {
    const { manager } = this;
    const plans = new Map<MethodBinding, MethodPlan>();
    const leftOutBefore = this.leftOut.length;
    this.namespaceChecks.add(classes, report);
    for (const [type, bindings] of classes) {
      for (const binding of bindings) {
        const plan = this.plan(type, binding, report);
        if (plan) plans.set(binding, plan);
      }
    }
    const uses = [...plans.values()].flatMap(({ read }) => read?.use ?? []);
    for (const use of uses) this.kept.push(use);
    const leftOutUses = this.leftOut.slice(leftOutBefore).flatMap(({ read }) => read?.use ?? []);
    manager.caches.declare([...uses, ...this.listed.select(entries, [...uses, ...leftOutUses])], report);
    // A cache whose readers are left out still serves the manager, and writes to it matter to other processes.
    manager.caches.reserve(leftOutUses.filter((use) => !this.isKept(use)));

    const advice = new Map<MethodBinding, Advice | undefined>();
    const preparations: (() => unknown)[] = [];
    for (const [binding, { read, write }] of plans) {
      const cache = read && manager.caches.find(read.use.name, read.use.area);
      if (cache) this.generatedNames.excludeIfShared(cache, binding);
      if (this.unfit.has(binding) || this.generatedNames.clashing.has(binding)) continue;
      if (cache) {
        advice.set(binding, read.build(cache, binding.method));
        if (binding.kind === 'unknown') preparations.push(() => cache.storage.stamp());
      } else if (write) {
        const writing = new WriteAdvice(manager, write.steps, binding.method, binding.kind);
        advice.set(binding, writing);
        if (write.targets.every(({ name, area }) => manager.caches.find(name, area)))
          preparations.push(() => writing.prepare());
      }
    }
    for (const binding of this.generatedNames.clashing) advice.set(binding, undefined);
    this.checks.run();
    return { advice, prepare: () => Promise.all(preparations.map((prepare) => prepare())) };
  }

  /** The checks that need every provider to be known. */
  verify(report: Report): void {
    if (this.pointcut.dropUnmatched(report)) {
      // Boot fails anyway, so the methods that were left out are woven only to find their mistakes.
      const classes = this.leftOut.splice(0).map(({ type, binding }) => [type, [binding]] as const);
      this.weave(classes, [], report);
    }
    this.namespaceChecks.verify(report);
    this.verifyWrites(report);
    for (const { type, use, binding } of this.generatedNames.readers) {
      const isGenerated = use.name === (this.inNamespaces.has(binding) ? type.name : binding.label);
      if (!isGenerated || (this.scanner.classes.get(type)?.singletons.size ?? 0) < 2) continue;
      report(
        `${use.name}: ${type.name} has several singleton instances, which would share this cache. Provide it once and export it, or set \`name\` if they should share.`,
      );
    }
  }

  /** Reports, once each, the writes to a cache that no one declares. */
  verifyWrites(report: Report): void {
    const { caches } = this.manager;
    for (const { method, name, area, howToDeclare } of this.targets.splice(0)) {
      if (!caches.find(name, area)) report(`${method}: ${caches.explainMissing(name, area, howToDeclare)}`);
    }
    this.checks.run();
  }

  /** The writes that the pointcut drops although their cache is in use. */
  droppedWrites(): string[] {
    const hasTags = this.kept.some(({ tagged }) => tagged);
    return this.leftOut.flatMap(({ binding: { label }, write }) => {
      const names = (write?.targets ?? [])
        .filter((target) => this.isKept(target))
        .map(({ name }) => `cache "${name}"`);
      if (write?.invalidatesTags && hasTags) names.push('tagged entries');
      const advice = 'Include the method, or leave out the methods that read too.';
      return names.map(
        (name) =>
          `\`basePackages\` or \`methods\` leaves out ${label}, which writes to ${name}, so old values will stay. ${advice}`,
      );
    });
  }

  /** The mistakes of a method that the pointcut leaves out, such as a library's, are none of this app's. */
  private plan(type: Class, binding: MethodBinding, report: Report): MethodPlan | undefined {
    const { label, kind, decorated } = binding;
    const isSelected = this.pointcut.selects(type, label);
    const bean = (token: string) => this.scanner.bean(token);
    const plan = planMethod(
      { manager: this.manager, label, kind, bean, report: isSelected ? report : () => undefined },
      decorated,
    );
    const obstacle = plan.read && ownResponseWarning(type, decorated.site.name, label);
    this.checks.add({ type, label, decorated, isActive: isSelected && !obstacle });
    if (!isSelected) {
      const { config, reporter } = this.manager;
      if (config.debug)
        reporter.logger.debug(`${label}: not cached, since \`basePackages\` or \`methods\` leaves it out`);
      return void this.leftOut.push({ ...plan, type, binding });
    }
    const misorder = transactionOrderWarning(decorated.site, label, this.scanner.modules);
    if (misorder) this.manager.reporter.logger.warn(misorder);
    this.targets.push(...(plan.write?.targets ?? []));
    const isInNamespace = decorated.uses.some(({ namespace }) => namespace);
    if (isInNamespace) this.inNamespaces.set(binding, type);
    if (!plan.read) return plan;
    const { use, hasGeneratedName } = plan.read;
    if (obstacle) {
      this.unfit.add(binding);
      this.manager.reporter.logger.warn(obstacle);
    }
    const namesCache = hasGeneratedName || repeatsBuiltName(type, use.name);
    if (!namesCache && !isInNamespace) return plan;
    const reader = { type, use, binding, namesCache, namesKeys: isInNamespace };
    return this.generatedNames.add(reader, report) ? plan : undefined;
  }

  private isKept({ name, area }: Pick<CacheUse, 'name' | 'area'>): boolean {
    const { caches } = this.manager;
    return this.kept.some(
      (use) => use.name === name && caches.areaOf(name, use.area) === caches.areaOf(name, area),
    );
  }
}
