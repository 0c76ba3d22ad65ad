import { types } from 'node:util';
import { stepTo } from './refusal.js';

/** The search ends after this many properties and items. It goes level by level, so it misses the deepest. */
const MAX_VALUES = 1_000_000;
/** Listing the properties of a longer array would make a string of every index. */
const LONG_ARRAY = 64;

const WEB_STREAM = /Stream(?:(?:Default|BYOB)(?:Reader|Writer))?$/;
const ITERATOR_METHODS: readonly PropertyKey[] = ['next', 'return', 'throw'];
/** An object with one of these as its own method may be of another kind than its prototype says. */
const TELLING_METHODS = new Set<PropertyKey>([
  'next',
  'pipe',
  'getReader',
  'arrayBuffer',
  Symbol.iterator,
  Symbol.asyncIterator,
]);

/**
 * A `channel` is a socket, or a stream that is only written to. Inside a class instance it is taken for the lasting
 * connection or log of a client. A `request` is the sent one that an HTTP client attaches to its response.
 */
type Kind = 'stream' | 'channel' | 'request' | 'iterator' | 'body' | 'data' | 'instance';

const NAMES: Partial<Record<Kind, string>> = {
  stream: 'a stream',
  channel: 'a stream',
  request: 'a stream',
  iterator: 'an iterator',
  body: 'a fetch Request or Response',
};

/** An object that the search has reached, and the way there. */
interface Place {
  readonly value: object;
  readonly parent: Place | undefined;
  readonly step: PropertyKey;
  readonly isInInstance: boolean;
}

/** Looks a member up without running a getter, which may be a lazy relation's query. */
function memberOf(object: object, name: PropertyKey): PropertyDescriptor | undefined {
  for (let level: object | null = object; level; level = Object.getPrototypeOf(level) as object | null) {
    if (types.isProxy(level)) return undefined;
    const member = Object.getOwnPropertyDescriptor(level, name);
    if (member) return member;
  }
  return undefined;
}

/** Goes by members and not by class, so that other realms and other packages' streams count too. */
function kindByMembers(object: object): Kind | undefined {
  const has = (name: PropertyKey): boolean => typeof memberOf(object, name)?.value === 'function';
  if (has('on') && has('pipe')) {
    if (has('setHeader')) return 'request';
    return has('setKeepAlive') || (has('write') && !has('read') && !has('resume')) ? 'channel' : 'stream';
  }
  const tag: unknown = memberOf(object, Symbol.toStringTag)?.value;
  if ((has('getReader') && has('cancel')) || (typeof tag === 'string' && WEB_STREAM.test(tag)))
    return 'stream';
  if (has('arrayBuffer') && memberOf(object, 'bodyUsed')) return 'body';
  return has(Symbol.asyncIterator) || (has('next') && has(Symbol.iterator)) ? 'iterator' : undefined;
}

const kinds = new WeakMap<object, Kind>();

function kindByPrototype(value: object): Kind {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null) return 'data';
  let kind = kinds.get(prototype);
  if (!kind) {
    const isData = Object.getPrototypeOf(prototype) === null;
    kinds.set(prototype, (kind = kindByMembers(prototype) ?? (isData ? 'data' : 'instance')));
  }
  return kind;
}

function pathTo(place: Place): string {
  let path = '';
  for (let at = place; at.parent; at = at.parent)
    path = (typeof at.step === 'symbol' ? `[${String(at.step)}]` : stepTo(at.step)) + path;
  return path;
}

/** One search of one value. */
class Search {
  private readonly places: Place[] = [];
  private readonly seen = new Set<object>();
  private budget = MAX_VALUES;

  run(root: unknown): string | undefined {
    this.add(root, undefined, '', false);
    for (const place of this.places) {
      let kind: Kind;
      try {
        kind = this.visit(place);
      } catch {
        // A revoked proxy, or a module's export that is not yet initialised.
        continue;
      }
      const isAttached = kind === 'request' ? place.parent : kind === 'channel' && place.isInInstance;
      if (NAMES[kind] && !isAttached) return `${pathTo(place)} is ${NAMES[kind]}`;
    }
    return undefined;
  }

  /** Gives false once the budget is spent. */
  private add(value: unknown, parent: Place | undefined, step: PropertyKey, isInInstance: boolean): boolean {
    if (typeof value === 'object' && value !== null && !this.seen.has(value)) {
      this.seen.add(value);
      this.places.push({ value, parent, step, isInInstance });
    }
    return --this.budget > 0;
  }

  /** Tells the object's kind, and queues what it holds. */
  private visit(place: Place): Kind {
    const { value } = place;
    const kind = kindByPrototype(value);
    if (NAMES[kind] || this.budget <= 0 || types.isProxy(value) || ArrayBuffer.isView(value)) return kind;
    const isList = Array.isArray(value);
    if (isList && value.length > LONG_ARRAY) {
      for (let index = 0; index < value.length; index++)
        if (!this.add(value[index], place, index, place.isInInstance)) break;
      return kind;
    }
    const isCollection = this.addItems(place);
    const isInInstance = place.isInInstance || (kind === 'instance' && !isList && !isCollection);
    const names = Reflect.ownKeys(value);
    let hasTellingMethod = false;
    for (const name of names) {
      const field: unknown = Object.getOwnPropertyDescriptor(value, name)?.value;
      if (typeof field === 'function') hasTellingMethod ||= TELLING_METHODS.has(name);
      const step = isList && typeof name === 'string' && /^\d+$/.test(name) ? Number(name) : name;
      if (!this.add(field, place, step, isInInstance)) break;
    }
    if (!hasTellingMethod) return kind;
    // `next` alone may be a page's link to the following one.
    const isBareIterator = kind === 'data' && names.every((name) => ITERATOR_METHODS.includes(name));
    return kindByMembers(value) ?? (isBareIterator ? 'iterator' : kind);
  }

  /** Queues the items of a `Map` or a `Set`, and says whether it is one. */
  private addItems(place: Place): boolean {
    const { value, isInInstance } = place;
    let index = 0;
    if (types.isMap(value)) {
      for (const [key, item] of Map.prototype.entries.call(value)) {
        this.add(key, place, index, isInInstance);
        if (!this.add(item, place, index++, isInInstance)) break;
      }
    } else if (types.isSet(value)) {
      for (const item of Set.prototype.values.call(value))
        if (!this.add(item, place, index++, isInInstance)) break;
    } else return false;
    return true;
  }
}

/** Says which part of a value can be consumed only once, if any: `.body is a stream`. It calls none of its methods. */
export function findSingleUse(value: unknown): string | undefined {
  return typeof value === 'object' && value !== null ? new Search().run(value) : undefined;
}
