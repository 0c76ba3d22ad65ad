import { setImmediate } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Logger } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { CacheManagerImpl, type Class, configError } from '../cache/index.js';
import { BINDER, BOUND_TO, hasBindingHook, type InstanceBinder } from '../decorators/binding-hook.js';
import { joinNamespace } from '../decorators/namespace-join-points.js';
import { advisedMethodsOf } from '../decorators/namespace-methods.js';
import { takeUnboundWrites } from '../decorators/unbound-writes.js';
import { WriteAdvice } from '../interceptor/advice/write.advice.js';
import { CacheInterceptor } from '../interceptor/cache.interceptor.js';
import { planMethod } from '../interceptor/planning/plan-method.js';
import { reportBoot } from './boot-report.js';
import { writingPropertyWarnings } from './checks/namespace-properties.js';
import { MethodBinding } from './method-binding.js';
import { type ModuleConfig, resolveModuleConfig, trackedByDefault } from './module-config.js';
import { Pointcut } from './pointcut.js';
import { ProviderScanner } from './provider-scanner.js';
import { Startup } from './startup.js';
import { FEED } from './tokens.js';
import { Weaver, type Woven } from './weaver.js';

const APP_BINDER = Symbol.for('nestjs-method-cache.app-binder');

/** Changes the settings before they are used, as the testing module does. */
export type ConfigOverride = (config: ModuleConfig) => ModuleConfig;

/**
 * Starts the manager of one Nest app and binds instances to it, however often `CacheModule` is imported. It depends on nothing but the modules, so
 * that it can bind the very providers that `forRootAsync` waits for.
 */
export class AppBinder implements InstanceBinder {
  readonly [BINDER] = true;
  readonly interceptor = new CacheInterceptor();
  manager: CacheManagerImpl | undefined;
  config: ModuleConfig | undefined;
  private readonly logger = new Logger('MethodCache');
  private readonly startup = new Startup();
  private readonly scanner: ProviderScanner;
  private readonly bindings = new Map<Class, MethodBinding[]>();
  private readonly instantiated = new Set<Class>();
  private readonly problems: string[] = [];
  private weaver: Weaver | undefined;
  private started: { options: unknown; manager: Promise<CacheManagerImpl> } | undefined;
  private isInitialized = false;

  private constructor(modules: ModulesContainer) {
    const isBound = (instance: object): boolean => (instance as { [BOUND_TO]?: unknown })[BOUND_TO] === this;
    this.scanner = new ProviderScanner(modules, (instance) => this.bind(instance), isBound);
    this.scanner.scan();
    // The constructor of a subclass may keep one of its methods, as `this.save.bind(this)` does.
    for (const type of this.scanner.classes.keys()) if (hasBindingHook(type.prototype)) joinNamespace(type);
  }

  static of(modules: ModulesContainer & { [APP_BINDER]?: AppBinder }): AppBinder {
    return (modules[APP_BINDER] ??= new AppBinder(modules));
  }

  bind(instance: object): void {
    const type = instance.constructor as Class;
    if (!Object.isExtensible(instance)) {
      return this.fail([
        `${type.name}: its instance is frozen or sealed, so it can't be tied to the cache. Leave it extensible.`,
      ]);
    }
    const hide = (slot: symbol, value: unknown) =>
      Object.defineProperty(instance, slot, { value, configurable: true });
    hide(BOUND_TO, this);
    if (!this.instantiated.has(type)) {
      this.instantiated.add(type);
      for (const warning of writingPropertyWarnings(instance)) this.logger.warn(warning);
    }
    const bindings = this.bindings.get(type) ?? this.addClass(type);
    for (const binding of bindings.flatMap((one) => [one, ...one.overridden])) {
      if (binding.decorated.joinPoint) hide(binding.decorated.joinPoint.slot, binding);
    }
    for (const { name, args, result } of takeUnboundWrites(instance)) {
      const binding = bindings.find(({ decorated }) => decorated.site.name === name);
      // A failure has reached the call's own caller.
      Promise.resolve(binding?.catchUp(instance, args, result)).catch(() => undefined);
    }
  }

  start(options: unknown, override?: ConfigOverride): Promise<CacheManagerImpl> {
    this.started ??= { options, manager: this.boot(options, override) };
    if (options === undefined || isDeepStrictEqual(options, this.started.options))
      return this.started.manager;
    const error = configError([
      'CacheModule: it is configured twice, with different options. Call forRoot or forRootAsync once, and import it bare elsewhere.',
    ]);
    return this.started.manager.then((manager) => manager.close()).then(() => Promise.reject(error));
  }

  /** Takes in the providers of a module that was loaded lazily. */
  rescan(): void {
    this.scanner.scan();
    const problems: string[] = [];
    if (this.isInitialized) this.weaver?.verifyWrites((problem) => problems.push(problem));
    this.fail(problems);
  }

  /** Fails boot for the mistakes that could not be known until every factory had run. */
  async initialize(): Promise<void> {
    const { manager, weaver, problems } = this;
    if (this.isInitialized || !manager || !weaver) return;
    this.scanner.scan();
    weaver.verify((problem) => problems.push(problem));
    if (problems.length > 0) {
      await manager.close();
      throw configError(problems);
    }
    this.isInitialized = true;
    reportBoot(manager, weaver);
  }

  private async boot(
    options: unknown,
    override: ConfigOverride = (config) => config,
  ): Promise<CacheManagerImpl> {
    const { scanner, problems, logger } = this;
    const report = (problem: string): void => void problems.push(problem);
    // Factories that need nothing slow get to run first, so that their mistakes join the same message.
    await setImmediate();
    scanner.scan();
    this.addScannedClasses();
    const areas = [...this.bindings.values()]
      .flat()
      .flatMap(({ decorated }) => decorated.uses.flatMap((use) => use.options));
    const areaNames = areas
      .map((given) => (given as { area?: unknown } | undefined)?.area)
      .filter((area) => typeof area === 'string');
    const config = (this.config = override(
      resolveModuleConfig(options, areaNames, report, (warning) => logger.warn(warning)),
    ));
    const hasFeed = [...scanner.modules.values()].some((module) => module.providers.has(FEED));
    const manager = new CacheManagerImpl(hasFeed ? trackedByDefault(config.manager) : config.manager, logger);
    if (hasFeed) manager.feed.holdTrackedCaches();
    const weaver = (this.weaver = new Weaver(manager, new Pointcut(config, scanner), scanner));
    const woven = weaver.weave([...this.bindings], manager.caches.listed, report);
    if (problems.length > 0) {
      weaver.verify(report);
      await manager.close();
      throw configError(problems);
    }
    await manager.open();
    await woven.prepare();
    this.manager = manager;
    this.activate(woven);
    this.startup.end();
    return manager;
  }

  private addScannedClasses(): [Class, MethodBinding[]][] {
    const added = [...this.scanner.classes.keys()].filter(
      (type) => !this.bindings.has(type) && hasBindingHook(type.prototype),
    );
    return added.map((type) => [type, this.createBindings(type)]);
  }

  /** A class that turns up after the start, from a factory or a lazy module, is woven with those that came with it. */
  private addClass(type: Class): MethodBinding[] {
    const bindings = this.createBindings(type);
    const { weaver } = this;
    if (!weaver) return bindings;
    if (!this.scanner.classes.has(type)) this.scanner.scan();
    const problems: string[] = [];
    const report = (problem: string): void => void problems.push(problem);
    const woven = weaver.weave([[type, bindings], ...this.addScannedClasses()], [], report);
    this.startup.afterwards(() => (this.activate(woven), void woven.prepare()));
    this.fail(problems);
    return bindings;
  }

  private createBindings(type: Class): MethodBinding[] {
    const bindings = advisedMethodsOf(type).map(
      (decorated) =>
        new MethodBinding(
          `${type.name}.${String(decorated.site.name)}`,
          decorated,
          this.interceptor,
          this.startup,
        ),
    );
    this.bindings.set(type, bindings);
    return bindings;
  }

  private activate({ advice }: Woven): void {
    for (const [binding, one] of advice) binding.activate(one, (parent) => this.adviceForSuper(parent));
  }

  /** The override has inherited these decorators, so their mistakes have been reported with it. */
  private adviceForSuper({ label, kind, decorated, method }: MethodBinding): WriteAdvice | undefined {
    const manager = this.manager!;
    const bean = (token: string) => this.scanner.bean(token);
    const { write } = planMethod({ manager, label, kind, bean, report: () => undefined }, decorated);
    return write && new WriteAdvice(manager, write.steps, method, kind);
  }

  /** Before the app is initialised, mistakes are gathered. A testing module may never be, so they are logged too. */
  private fail(problems: readonly string[]): void {
    if (problems.length === 0) return;
    if (this.isInitialized) throw configError(problems);
    this.problems.push(...problems);
    if (this.weaver) for (const problem of problems) this.logger.error(problem);
  }
}
