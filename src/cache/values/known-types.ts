import type { Class, Codec } from '../api/options.js';
import { BUILT_IN_TYPES, type Converter, SCRIPTED_TYPES } from './built-in-types.js';
import { classOf, findHiddenState, nativeNameOf, type Prototype } from './hidden-state.js';
import type { Recognizer } from './recognizers.js';

/** How the objects of one prototype are encoded. */
export type Kind =
  | { readonly form: 'Object' | 'Array' | 'Date' | 'Map' | 'Set' }
  | { readonly form: 'instance'; readonly name: string | null }
  | { readonly form: 'built-in' | 'codec' | 'recognized'; readonly converter: Converter }
  | { readonly form: 'refused'; readonly reason: string; readonly hasFix?: boolean };

const STRUCTURES = ['Object', 'Array', 'Date', 'Map', 'Set'] as const;
const WITHOUT_PROTOTYPE: Kind = { form: 'instance', name: null };
const MAX_CLASSES = 10_000;

/** The classes that one cache has met, and how to encode and rebuild each. */
export class KnownTypes {
  private kinds = new WeakMap<Prototype, Kind>();
  private readonly prototypes = new Map<string, Prototype>();
  private readonly codecs = new Map<string, Converter>();
  private readonly converters = new Map<string, Converter>();
  /** How many recognizers there were when `kinds` was started. */
  private asked = -1;

  constructor(
    private readonly userCodecs: readonly Codec[] = [],
    private readonly types: readonly Class[] = [],
    private readonly recognizers: readonly Recognizer[] = [],
  ) {
    for (const codec of userCodecs) this.codecs.set(codec.name, codec);
    this.catchUp();
  }

  /** Learns the object's class on first sight. */
  kindOf(value: object): Kind {
    const prototype = Object.getPrototypeOf(value) as Prototype | null;
    if (prototype === null) return WITHOUT_PROTOTYPE;
    this.catchUp();
    let kind = this.kinds.get(prototype);
    if (!kind) this.kinds.set(prototype, (kind = this.learn(prototype, value)));
    return kind;
  }

  converterNamed(name: string): Converter {
    this.catchUp();
    const converter = this.converters.get(name);
    if (converter) return converter;
    throw new Error(`it names the type ${name}, which this process has not met`);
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

  /** A recognizer that was added late is asked about the classes that were met before it, too. */
  private catchUp(): void {
    if (this.asked === this.recognizers.length) return;
    this.asked = this.recognizers.length;
    this.kinds = new WeakMap();
    for (const codec of this.userCodecs)
      this.kinds.set(codec.type.prototype as Prototype, { form: 'codec', converter: codec });
    for (const { prototype } of this.types as readonly { prototype: Prototype }[]) {
      try {
        this.kindOf(Object.create(prototype) as object);
      } catch {
        // A recognizer needs a real object, so the class is learned with its first one.
      }
    }
  }

  private recognize(sample: object): Kind | undefined {
    for (const recognizer of this.recognizers) {
      const found = recognizer(sample);
      if (!found) continue;
      if ('refusal' in found) return { form: 'refused', reason: found.refusal, hasFix: true };
      if (!this.converters.has(found.name)) this.converters.set(found.name, found);
      return { form: 'recognized', converter: found };
    }
    return undefined;
  }

  private learn(prototype: Prototype, sample: object): Kind {
    const known = SCRIPTED_TYPES.get(prototype) ?? nativeNameOf(prototype);
    const form = STRUCTURES.find((name) => name === known);
    if (form) return { form };
    const converter = BUILT_IN_TYPES.get(known ?? '');
    if (converter) return { form: 'built-in', converter };
    return this.recognize(sample) ?? this.learnClass(prototype);
  }

  private learnClass(prototype: Prototype): Kind {
    const name = classOf(prototype)?.name;
    const refuse = (reason: string): Kind => ({ form: 'refused', reason });
    if (!name) return refuse('is an instance of a class without a name');
    const hidden = findHiddenState(prototype);
    if (hidden) return refuse(`is a ${name}, which ${hidden}`);
    if ((this.prototypes.get(name) ?? prototype) !== prototype)
      return refuse(`is a ${name}, and this cache has met another class of that name`);
    if (this.prototypes.size >= MAX_CLASSES)
      return refuse(`is a ${name}, and this cache has met ${MAX_CLASSES} classes`);
    this.prototypes.set(name, prototype);
    return { form: 'instance', name };
  }
}
