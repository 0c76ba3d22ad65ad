import { type Class, isRecord } from '../cache/index.js';
import { compileGlob } from './glob.js';

/** One `@CacheNamespace` on one class. Its options are as given, and are checked at boot. */
export interface Namespace {
  readonly declaredBy: Class;
  readonly given: unknown;
  readonly options: Readonly<Record<string, unknown>>;
  readonly reads: readonly string[];
  readonly writes: readonly string[];
}

const NAMESPACES = Symbol.for('nestjs-method-cache.namespaces');

const globsIn = (list: unknown): string[] =>
  Array.isArray(list) ? list.filter((glob): glob is string => typeof glob === 'string' && glob !== '') : [];

/** The namespaces of a class: its own, and then those of the classes above it. The first says what is cached. */
export function namespacesOf(type: Class): readonly Namespace[] {
  return (Reflect.getMetadata(NAMESPACES, type.prototype as object) ?? []) as Namespace[];
}

export function recordNamespace(type: Class, given: unknown): void {
  const options = isRecord(given) ? given : {};
  const namespace: Namespace = {
    declaredBy: type,
    given,
    options,
    reads: globsIn(options.reads),
    writes: globsIn(options.writes),
  };
  Reflect.defineMetadata(NAMESPACES, [namespace, ...namespacesOf(type)], type.prototype as object);
}

export const matchesAny = (globs: readonly string[], name: string): boolean =>
  globs.some((glob) => compileGlob(glob)(name));
