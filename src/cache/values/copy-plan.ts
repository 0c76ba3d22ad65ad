import { copyTree } from './copy-tree.js';

/*
 * `copyTree` looks at every property of every object, to find the few that hold another object. The values of one
 * cache mostly look alike, so a plan remembers where those are, and a copy visits only them. A plan only grows: it
 * fits every tree that it has been shown. Where trees disagree about what is at a place, or an object is a
 * dictionary with ever new names, the plan leaves that place to `copyTree`.
 */

const MAX_PLACES = 200;
const MAX_NAMES = 16;

type Fields = Record<string, unknown>;
type Form = 'array' | 'date' | 'object' | 'mixed';

/** What the trees have at one path, if they have an object there. The items of an array share a place. */
class Place {
  /** The properties that have held an object, and the place of each. */
  readonly names: string[] = [];
  readonly inner: Place[] = [];
  items: Place | undefined = undefined;

  constructor(
    readonly form: Form,
    readonly prototype: object | null,
  ) {}
}

const MIXED = new Place('mixed', null);

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

function copyItems(source: unknown[], place: Place | undefined): unknown[] {
  const items = source.slice();
  if (place === undefined) return items;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (isObject(item)) items[index] = copyAt(item, place);
  }
  return items;
}

function copyFields(source: object, { names, inner }: Place): Fields {
  const copy: Fields = { ...source };
  for (let index = 0; index < names.length; index++) {
    const name = names[index]!;
    const field = copy[name];
    if (isObject(field)) copy[name] = copyAt(field, inner[index]!);
  }
  return copy;
}

function copyAt(source: object, place: Place): unknown {
  switch (place.form) {
    case 'object': {
      const copy = place.names.length === 0 ? { ...source } : copyFields(source, place);
      return place.prototype === Object.prototype ? copy : Object.setPrototypeOf(copy, place.prototype);
    }
    case 'array':
      return copyItems(source as unknown[], place.items);
    case 'date':
      return new Date((source as Date).getTime());
    case 'mixed':
      return copyTree(source);
  }
}

/** Copies the trees of one cache as `copyTree` would, in less time. */
export class CopyPlan {
  /** A cache may hold both rows and lists of them. */
  private ofLists: Place | undefined;
  private ofOthers: Place | undefined;
  private places = 0;

  /** Makes the plan fit `tree`, which must never change afterwards. */
  include(tree: object): void {
    if (Array.isArray(tree)) this.ofLists = this.widen(this.ofLists, tree);
    else this.ofOthers = this.widen(this.ofOthers, tree);
  }

  /** Only for a tree that was included. */
  copy(tree: object): unknown {
    return copyAt(tree, (Array.isArray(tree) ? this.ofLists : this.ofOthers)!);
  }

  private widen(known: Place | undefined, value: object): Place {
    if (known === MIXED || (!known && ++this.places > MAX_PLACES)) return MIXED;
    const prototype = Object.getPrototypeOf(value) as object | null;
    const form = Array.isArray(value) ? 'array' : value instanceof Date ? 'date' : 'object';
    const place = known ?? new Place(form, prototype);
    if (place.form !== form || place.prototype !== prototype) return MIXED;
    if (form === 'object') return this.widenFields(place, value as Fields);
    if (form === 'array')
      for (const item of value as unknown[]) if (isObject(item)) place.items = this.widen(place.items, item);
    return place;
  }

  private widenFields(place: Place, fields: Fields): Place {
    const { names, inner } = place;
    for (const name in fields) {
      // A class may have enumerable getters, which must not run.
      if (!Object.prototype.hasOwnProperty.call(fields, name)) continue;
      const field = fields[name];
      if (!isObject(field)) continue;
      let index = names.indexOf(name);
      if (index < 0) {
        // In a tree without such a property, the copy would find the inherited one.
        if (name in Object.prototype || names.length === MAX_NAMES) return MIXED;
        index = names.length;
      }
      inner[index] = this.widen(inner[index], field);
      names[index] = name;
    }
    return place;
  }
}
