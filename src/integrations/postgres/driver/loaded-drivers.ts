import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import pg from 'pg';
import { watchDataLoader } from './dataloader.js';
import { hookDriver } from './pg-hooks.js';

/** Packages that may bring a copy of `pg` or of `dataloader` of their own. */
const OWNERS = [
  '@mikro-orm/postgresql',
  '@mikro-orm/core',
  '@prisma/adapter-pg',
  'typeorm',
  'sequelize',
  'knex',
];
const LOADED = /[\\/]node_modules[\\/](?:(pg)[\\/]lib|(dataloader))[\\/]index\.js$/;

const HOOKS: Record<string, (exported: unknown) => void> = { pg: hookDriver, dataloader: watchDataLoader };

let hasResolved = false;

function attempt(work: () => void): void {
  try {
    work();
  } catch {
    // The package is not installed there, or the app is a bundle, with no packages to look at.
  }
}

/**
 * Hooks each copy of `pg` and `dataloader` that the app has. The list of loaded modules shows most. It lacks those
 * that an ORM loads late, and is empty under jest, so the likely places are tried as well.
 */
export function hookLoadedDrivers(): void {
  hookDriver(pg);
  attempt(() => {
    const fromApp = createRequire(resolve(process.argv[1] ?? 'main.js'));
    for (const path of Object.keys(fromApp.cache)) {
      const [, driver, loader] = LOADED.exec(path) ?? [];
      HOOKS[driver ?? loader ?? '']?.(fromApp.cache[path]?.exports);
    }
    if (hasResolved) return;
    hasResolved = true;
    const places = [fromApp, createRequire(resolve('main.js'))];
    for (const place of [...places])
      for (const owner of OWNERS) attempt(() => places.push(createRequire(place.resolve(owner))));
    for (const place of places)
      for (const [name, hook] of Object.entries(HOOKS)) attempt(() => hook(place(name)));
  });
}
