export const MANAGER = Symbol.for('nestjs-method-cache.manager');
export const OPTIONS = Symbol.for('nestjs-method-cache.options');
export const CONFIG_OVERRIDE = Symbol.for('nestjs-method-cache.config-override');
/** An app has this provider if it imports `CacheOrmModule`. */
export const ORM_APP = Symbol.for('nestjs-method-cache.orm-app');
/** An app has this provider if it imports a module that feeds it a database's changes. */
export const FEED = Symbol.for('nestjs-method-cache.feed');

const INPUT = Symbol.for('nestjs-method-cache.input');

/** Brands what is provided under an optional token. `useMocker` fills a missing one with a mock, which must not count. */
export function wrapInput(value: unknown): object {
  return { brand: INPUT, value };
}

export function unwrapInput<T>(provided: unknown): T | undefined {
  const input = provided as { brand?: unknown; value?: T } | undefined;
  return input?.brand === INPUT ? input.value : undefined;
}
