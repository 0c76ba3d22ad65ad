import type { OnApplicationBootstrap, OnModuleInit } from '@nestjs/common';
import type { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import type { CacheManagerImpl } from '../../cache/index.js';
import type { ClientHost } from './client-host.js';
import { hostsIn } from './clients.js';
import { ProviderWatcher } from './provider-watcher.js';

/** Hosts that are held weakly, since an app may make and drop a client for each tenant. */
class WeakHosts {
  private readonly members = new WeakSet<ClientHost>();
  private readonly references = new Set<WeakRef<ClientHost>>();
  private readonly collected = new FinalizationRegistry<WeakRef<ClientHost>>((reference) =>
    this.references.delete(reference),
  );

  add(host: ClientHost): void {
    if (this.members.has(host)) return;
    const reference = new WeakRef(host);
    this.members.add(host);
    this.references.add(reference);
    this.collected.register(host, reference);
  }

  get all(): ClientHost[] {
    return [...this.references].flatMap((reference) => reference.deref() ?? []);
  }
}

/** Shared by the CommonJS and the ES module copy of the package. */
const APPS = Symbol.for('nestjs-method-cache.orm-apps');
const shared = ((
  globalThis as { [APPS]?: { running: Map<CacheManagerImpl, OrmApp>; forEveryApp: WeakHosts } }
)[APPS] ??= { running: new Map<CacheManagerImpl, OrmApp>(), forEveryApp: new WeakHosts() });

/** Ties one app's caches to its clients, for as long as the caches are open. */
export class OrmApp implements OnModuleInit, OnApplicationBootstrap {
  private readonly hosts = new WeakHosts();
  private readonly watcher: ProviderWatcher;

  private constructor(
    private readonly manager: CacheManagerImpl,
    modules: ModulesContainer,
  ) {
    this.watcher = new ProviderWatcher(modules, (instance) =>
      hostsIn(instance).forEach((host) => this.use(host)),
    );
  }

  static async of(
    manager: CacheManagerImpl,
    modules: ModulesContainer,
    lazy: LazyModuleLoader,
  ): Promise<OrmApp> {
    const known = shared.running.get(manager);
    if (known) return known;
    const app = new OrmApp(manager, modules);
    shared.running.set(manager, app);
    app.start(lazy);
    await manager.prepareTransactions();
    return app;
  }

  /** Ties a client to each app that has the module, now or later. */
  static useEverywhere(host: ClientHost): void {
    shared.forEveryApp.add(host);
    for (const app of shared.running.values()) app.use(host);
  }

  onModuleInit(): void {
    this.watcher.showAll();
  }

  /** A service may make its client in its own `onModuleInit`. */
  onApplicationBootstrap(): void {
    this.watcher.showAll();
  }

  private start(lazy: LazyModuleLoader): void {
    const { manager, watcher } = this;
    // A shutdown hook of this module could come before that of a provider that still makes a transaction.
    manager.extensions.onClose.push(() => this.stop());
    const load = lazy.load.bind(lazy);
    lazy.load = (...args) => load(...args).then((module) => (watcher.showAll(), module));
    for (const host of shared.forEveryApp.all) this.use(host);
    watcher.watch();
  }

  private use(host: ClientHost): void {
    if (!shared.running.has(this.manager)) return;
    this.hosts.add(host);
    host.attach(this.manager);
  }

  private stop(): void {
    shared.running.delete(this.manager);
    for (const host of this.hosts.all) host.detach(this.manager);
  }
}
