import type { CacheUse, Class, NamedCache, Report } from '../../cache/index.js';
import type { MethodBinding } from '../method-binding.js';
import { hasBuiltName, hasMinifiedName } from './built-names.js';

const NAME_FIX =
  'Set `name`, or keep class names in the build (esbuild: `keepNames`; terser: `keep_classnames`).';

/** A reading method whose cache is named after its class. */
export interface NamedAfterClass {
  readonly type: Class;
  readonly use: CacheUse;
  readonly binding: MethodBinding;
}

/** Whether a `name` was made from the class's own, as in `${Users.name}:byId`, and a build made that up. */
export function repeatsBuiltName(type: Class, name: string): boolean {
  return type.name !== '' && name.split(/[^\w$]/)[0] === type.name && hasBuiltName(type);
}

/** Finds the classes of one app that have come to one cache name. */
export class GeneratedNames {
  /** The methods that must run uncached, since they would get each other's results. */
  readonly clashing = new Set<MethodBinding>();
  private readonly byName = new Map<string, NamedAfterClass[]>();

  constructor(private readonly warn: Report) {}

  /** The first reader of each name that is in use. */
  get readers(): NamedAfterClass[] {
    return [...this.byName.values()]
      .flatMap((readers) => readers.slice(0, 1))
      .filter(({ binding }) => !this.clashing.has(binding));
  }

  /** A minified name may mean another class in any app on the same Redis, and in the next build of this one. */
  excludeIfShared(cache: NamedCache, binding: MethodBinding): void {
    const reader = this.byName.get(cache.name)?.find((one) => one.binding === binding);
    if (!reader || !cache.storage.remote || !hasMinifiedName(reader.type) || this.clashing.has(binding))
      return;
    this.clashing.add(binding);
    this.warn(
      `${binding.label}: the class's name looks minified, so another service or build may use this cache in Redis for another class. It runs uncached. ${NAME_FIX}`,
    );
  }

  /** Says whether the reader may declare its cache. Two classes that the source names alike are a mistake. */
  add(reader: NamedAfterClass, report: Report): boolean {
    const { type, use, binding } = reader;
    const readers = [...(this.byName.get(use.name) ?? []), reader];
    this.byName.set(use.name, readers);
    const other = readers.find((one) => one.type !== type);
    if (!other) return true;
    if (!hasBuiltName(type) && !hasBuiltName(other.type)) {
      report(
        `${binding.label}: two classes are named ${type.name}, and would share this cache. Set \`name\` on one of them.`,
      );
      return true;
    }
    if (!this.clashing.has(other.binding)) {
      const named = type.name === '' ? 'have no name' : `are named ${type.name}`;
      this.warn(
        `${binding.label}: two classes ${named}, as happens in a minified build, and would share this cache, so both run uncached. ${NAME_FIX}`,
      );
    }
    for (const one of readers) this.clashing.add(one.binding);
    return false;
  }
}
