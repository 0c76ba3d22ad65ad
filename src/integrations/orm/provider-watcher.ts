import { isPromise } from 'node:util/types';
import type { ModulesContainer } from '@nestjs/core';
import type { Wrapper } from '../../module/provider-scanner.js';

/** Shows each provider's instance as soon as Nest has made it, which is before any lifecycle hook. */
export class ProviderWatcher {
  private readonly watched = new WeakSet<Wrapper>();

  constructor(
    private readonly modules: ModulesContainer,
    private readonly found: (instance: unknown) => void,
  ) {}

  /** Watches the providers that are being made, and those that will be. */
  watch(): void {
    for (const wrapper of this.wrappers()) {
      if (this.watched.has(wrapper)) continue;
      this.watched.add(wrapper);
      this.watchFactory(wrapper);
      wrapper.settlementSignal
        ?.asPromise()
        .then((error) => error ?? this.show(wrapper))
        .catch(() => undefined);
    }
  }

  /** For when every provider has been made. */
  showAll(): void {
    this.watch();
    for (const wrapper of this.wrappers()) this.show(wrapper);
  }

  private wrappers(): Wrapper[] {
    return [...this.modules.values()].flatMap((module) => [...module.providers.values()]);
  }

  /** A request-scoped factory may give a client for each tenant. */
  private watchFactory(wrapper: Wrapper): void {
    const factory = wrapper.metatype as ((...args: unknown[]) => unknown) | null;
    if (typeof factory !== 'function' || !wrapper.inject || wrapper.isAlias) return;
    const show = (instance: unknown): unknown => (this.found(instance), instance);
    wrapper.metatype = (...args: unknown[]): unknown => {
      const made = factory(...args);
      return isPromise(made) ? made.then(show) : show(made);
    };
  }

  private show(wrapper: Wrapper): void {
    // Any other has only a stand-in, which no constructor has run on.
    if (!wrapper.isDependencyTreeStatic()) return;
    const hosts = wrapper.isTransient ? wrapper.getStaticTransientInstances() : [wrapper];
    for (const host of hosts) this.found(host?.instance);
  }
}
