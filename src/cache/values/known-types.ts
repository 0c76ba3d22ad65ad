import type { Class, Codec } from '../api/options.js';
import { BUILT_IN_TYPES, type Converter, SCRIPTED_TYPES } from './built-in-types.js';
import { classOf, findHiddenState, nativeNameOf, type Prototype } from './hidden-state.js';

/** How the objects of one prototype are encoded. */
export type Kind =
  | { readonly form: 'Object' | 'Array' | 'Date' | 'Map' | 'Set' }
  | { readonly form: 'instance'; readonly name: string | null }
  | { readonly form: 'built-in' | 'codec'; readonly converter: Converter }
  | { readonly form: 'refused'; readonly reason: string };

const STRUCTURES = ['Object', 'Array', 'Date', 'Map', 'Set'] as const;
const WITHOUT_PROTOTYPE: Kind = { form: 'instance', name: null };
const MAX_CLASSES = 10_000;

/** The classes that one cache has met, and how to encode and rebuild each. */
export class KnownTypes {
  private readonly kinds = new WeakMap<Prototype, Kind>();
  private readonly prototypes = new Map<string, Prototype>();
  private readonly codecs = new Map<string, Converter>();

  constructor(codecs: readonly Codec[] = [], types: readonly Class[] = []) {
    for (const codec of codecs) {
      this.codecs.set(codec.name, codec);
      this.kinds.set(codec.type.prototype as Prototype, { form: 'codec', converter: codec });
    }
    for (const type of types) this.kindOf(type.prototype as Prototype);
  }

  /** Learns the class on first sight. */
  kindOf(prototype: Prototype | null): Kind {
    if (prototype === null) return WITHOUT_PROTOTYPE;
    let kind = this.kinds.get(prototype);
    if (!kind) this.kinds.set(prototype, (kind = this.learn(prototype)));
    return kind;
  }

  prototypeNamed(name: string): Prototype {
    const prototype = this.prototypes.get(name);
    if (prototype) return prototype;
    throw new Error(`it names the class ${name}, which this process has not met; list it in \`types\``);
  }

  codecNamed(name: string): Converter {
    const codec = this.codecs.get(name);
    if (codec) return codec;
    throw new Error(`it needs the codec ${name}, which this process lacks`);
  }

  private learn(prototype: Prototype): Kind {
    const known = SCRIPTED_TYPES.get(prototype) ?? nativeNameOf(prototype);
    const form = STRUCTURES.find((name) => name === known);
    if (form) return { form };
    const converter = BUILT_IN_TYPES.get(known ?? '');
    if (converter) return { form: 'built-in', converter };

    const name = classOf(prototype)?.name;
    const refuse = (reason: string): Kind => ({ form: 'refused', reason });
    if (!name) return refuse('is an instance of a class without a name');
    const hidden = findHiddenState(prototype);
    if (hidden) return refuse(`is a ${name}, which ${hidden}`);
    if (this.prototypes.has(name))
      return refuse(`is a ${name}, and this cache has met another class of that name`);
    if (this.prototypes.size >= MAX_CLASSES)
      return refuse(`is a ${name}, and this cache has met ${MAX_CLASSES} classes`);
    this.prototypes.set(name, prototype);
    return { form: 'instance', name };
  }
}
