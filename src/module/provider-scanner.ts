import { isPromise } from 'node:util/types';
import { Scope } from '@nestjs/common';
import type { ModulesContainer } from '@nestjs/core';
import { CacheError, type Class } from '../cache/index.js';
import { hasBindingHook } from '../decorators/binding-hook.js';

export type NestModule = ModulesContainer extends Map<string, infer Module> ? Module : never;
export type Wrapper = NestModule['providers'] extends Map<unknown, infer One> ? One : never;

/** What is known of the providers of one class. */
export interface Provided {
  readonly modules: Set<NestModule>;
  /** One object for each singleton instance, made or still to be made. */
  readonly singletons: Set<object>;
  readonly wrappers: Set<Wrapper>;
}

const classOf = (instance: object): Class => instance.constructor as Class;

/** Finds an app's classes, and the instances that Nest injects nothing into: those of `useValue` and `useFactory`. */
export class ProviderScanner {
  readonly classes = new Map<Class, Provided>();
  private readonly seen = new WeakSet<Wrapper>();
  private readonly unsettled = new Map<Wrapper, NestModule>();

  constructor(
    readonly modules: ModulesContainer,
    private readonly found: (instance: object) => void,
    private readonly isBound: (instance: object) => boolean,
  ) {}

  /** Looks at what has been added since the last scan. */
  scan(): void {
    const values: [Wrapper, NestModule][] = [];
    for (const module of this.modules.values()) {
      for (const wrappers of [module.providers, module.controllers, module.injectables]) {
        for (const wrapper of wrappers.values()) {
          if (this.seen.has(wrapper) || wrapper.isAlias) continue;
          this.seen.add(wrapper);
          if (typeof wrapper.metatype === 'function' && !wrapper.inject)
            this.noteClass(wrapper, module, wrappers !== module.injectables);
          else values.push([wrapper, module]);
        }
      }
    }
    for (const [wrapper, module] of values) this.watch(wrapper, module);
    for (const [wrapper, module] of this.unsettled) {
      const hosts = wrapper.isTransient ? wrapper.getStaticTransientInstances() : [wrapper];
      for (const host of hosts) this.noteInstance(host?.instance, wrapper, module);
    }
  }

  /** The getter of the singleton provider whose token, or the name of that, is `token`. */
  bean(token: string): () => unknown {
    for (const module of this.modules.values()) {
      for (const wrapper of module.providers.values()) {
        if (
          wrapper.name !== token &&
          !(typeof wrapper.token === 'symbol' && wrapper.token.description === token)
        )
          continue;
        if (isSingleton(wrapper)) return () => wrapper.instance;
        throw new CacheError(
          'CACHE_CONFIG',
          `the provider "${token}" is not a singleton, so reach it through \`target\``,
        );
      }
    }
    throw new CacheError('CACHE_CONFIG', `there is no provider "${token}"`);
  }

  /**
   * Whether a provider of the class is request-scoped, or injects one that is, however indirectly. Nest's own answer
   * also counts a controller's guards and pipes, which its methods can't reach.
   */
  seesRequest(type: Class): boolean {
    const reached = new Set(this.classes.get(type)?.wrappers);
    for (const wrapper of reached) {
      if (wrapper.scope === Scope.REQUEST) return true;
      const properties = (wrapper.getPropertiesMetadata() ?? []).map((property) => property.wrapper);
      for (const injected of [...(wrapper.getCtorMetadata() ?? []), ...properties]) {
        if (injected) reached.add(injected);
      }
    }
    return false;
  }

  private provided(type: Class, wrapper: Wrapper, module: NestModule): Provided {
    let provided = this.classes.get(type);
    if (!provided)
      this.classes.set(type, (provided = { modules: new Set(), singletons: new Set(), wrappers: new Set() }));
    provided.wrappers.add(wrapper);
    provided.modules.add(module);
    return provided;
  }

  /** Nest makes a guard or an interceptor anew for each module, so those don't count as several singletons. */
  private noteClass(wrapper: Wrapper, module: NestModule, counts: boolean): void {
    const provided = this.provided(wrapper.metatype as Class, wrapper, module);
    if (counts && isSingleton(wrapper)) provided.singletons.add(wrapper);
  }

  /** A factory is wrapped to show its results. One that is already running is looked at when it has settled. */
  private watch(wrapper: Wrapper, module: NestModule): void {
    const note = (instance: unknown): unknown => (this.noteInstance(instance, wrapper, module), instance);
    const factory = wrapper.metatype as ((...args: unknown[]) => unknown) | null;
    if (typeof factory === 'function') {
      wrapper.metatype = (...args: unknown[]): unknown => {
        const made = factory(...args);
        return isPromise(made) ? made.then(note) : note(made);
      };
    }
    this.unsettled.set(wrapper, module);
    if (isPromise(wrapper.instance)) wrapper.instance.then(note).catch(() => undefined);
    void wrapper.settlementSignal
      ?.asPromise()
      .then(() => note(wrapper.instance))
      .catch(() => undefined);
  }

  private noteInstance(instance: unknown, wrapper: Wrapper, module: NestModule): void {
    if (instance === undefined || instance === null || isPromise(instance)) return;
    if (!wrapper.isTransient) this.unsettled.delete(wrapper);
    if (!hasBindingHook(instance) || this.isBound(instance)) return;
    const provided = this.provided(classOf(instance), wrapper, module);
    if (isSingleton(wrapper) && wrapper.isDependencyTreeStatic()) provided.singletons.add(instance);
    this.found(instance);
  }
}

function isSingleton(wrapper: Wrapper): boolean {
  return (wrapper.scope ?? Scope.DEFAULT) === Scope.DEFAULT;
}
