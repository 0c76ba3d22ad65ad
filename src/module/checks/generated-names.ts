import type { CacheUse, Class, NamedCache, Report } from '../../cache/index.js';
import type { MethodBinding } from '../method-binding.js';
import { hasBuiltName, hasMinifiedName } from './built-names.js';

const KEEP_NAMES = 'class names in the build (esbuild: `keepNames`; terser: `keep_classnames`).';

/** A reading method whose entries go by the name of its class: in the cache's name or, in a namespace, in the keys. */
export interface NamedAfterClass {
  readonly type: Class;
  readonly use: CacheUse;
  readonly binding: MethodBinding;
  readonly namesCache: boolean;
  readonly namesKeys: boolean;
}

const fixFor = ({ namesKeys }: NamedAfterClass): string =>
  namesKeys
    ? `The keys of a namespace hold that name, so keep ${KEEP_NAMES}`
    : `Set \`name\`, or keep ${KEEP_NAMES}`;

/** What two readers have in common if they would get each other's entries. */
const idOf = ({ type, use, namesKeys }: NamedAfterClass): string =>
  JSON.stringify(namesKeys ? [use.name, type.name] : [use.name]);

/** Whether a `name` was made from the class's own, as in `${Users.name}:byId`, and a build made that up. */
export function repeatsBuiltName(type: Class, name: string): boolean {
  return type.name !== '' && name.split(/[^\w$]/)[0] === type.name && hasBuiltName(type);
}

/** Finds the classes of one app that have come to one cache name. */
export class GeneratedNames {
  /** The methods that must run uncached, since they would get each other's results. */
  readonly clashing = new Set<MethodBinding>();
  private readonly byId = new Map<string, NamedAfterClass[]>();
  private readonly byBinding = new Map<MethodBinding, NamedAfterClass>();

  constructor(private readonly warn: Report) {}

  /** The first reader of each generated cache name that is in use. */
  get readers(): NamedAfterClass[] {
    return [...this.byId.values()]
      .flatMap((readers) => readers.slice(0, 1))
      .filter(({ binding, namesCache }) => namesCache && !this.clashing.has(binding));
  }

  /** A minified name may mean another class in any app on the same Redis, and in the next build of this one. */
  excludeIfShared(cache: NamedCache, binding: MethodBinding): void {
    const reader = this.byBinding.get(binding);
    if (!reader || !cache.storage.remote || !hasMinifiedName(reader.type) || this.clashing.has(binding))
      return;
    this.clashing.add(binding);
    this.warn(
      `${binding.label}: the class's name looks minified, so another service or build may use this cache in Redis for another class. It runs uncached. ${fixFor(reader)}`,
    );
  }

  /** Says whether the reader may declare its cache. Two classes that the source names alike are a mistake. */
  add(reader: NamedAfterClass, report: Report): boolean {
    const { type, binding, namesCache } = reader;
    const readers = [...(this.byId.get(idOf(reader)) ?? []), reader];
    this.byId.set(idOf(reader), readers);
    this.byBinding.set(binding, reader);
    const other = readers.find((one) => one.type !== type);
    if (!other) return true;
    if (!hasBuiltName(type) && !hasBuiltName(other.type)) {
      const clash = namesCache
        ? 'this cache. Set `name` on one of them'
        : 'the keys of this namespace. Rename one of them';
      report(`${binding.label}: two classes are named ${type.name}, and would share ${clash}.`);
      return true;
    }
    if (!this.clashing.has(other.binding)) {
      const named = type.name === '' ? 'have no name' : `are named ${type.name}`;
      this.warn(
        `${binding.label}: two classes ${named}, as happens in a minified build, and would share this cache, so both run uncached. ${fixFor(reader)}`,
      );
    }
    for (const one of readers) this.clashing.add(one.binding);
    return false;
  }
}
