import type { Class, Codec } from '../api/options.js';
import { BUILT_IN_TYPES, type Converter, SCRIPTED_TYPES } from './built-in-types.js';
import { classOf, findHiddenState, nativeNameOf, type Prototype } from './hidden-state.js';
import type { LibraryType } from './libraries/library-type.js';
import { libraryTypeOf } from './libraries/library-types.js';
import { isMongooseDocument } from './libraries/orm-objects.js';
import type { Recognizer } from './recognizers.js';

/** How the objects of one prototype are encoded. */
export type Kind =
  | { readonly form: 'Object' | 'Array' | 'Date' | 'Map' | 'Set' }
  | { readonly form: 'instance'; readonly name: string | null }
  | { readonly form: 'built-in' | 'codec' | 'recognized'; readonly converter: Converter }
  | { readonly form: 'library'; readonly converter: LibraryType }
  | { readonly form: 'refused'; readonly reason: string; readonly hasFix?: boolean };

const STRUCTURES = ['Object', 'Array', 'Date', 'Map', 'Set'] as const;
const WITHOUT_PROTOTYPE: Kind = { form: 'instance', name: null };
const MAX_CLASSES = 10_000;
const MAX_LIBRARY_COPIES = 8;

const refuse = (reason: string): Kind => ({ form: 'refused', reason });
const refuseNamesake = (name: string): Kind =>
  refuse(`is a ${name}, and this cache has met another class of that name`);

/** The classes that one cache has met, and how to encode and rebuild each. */
export class KnownTypes {
  private kinds = new WeakMap<Prototype, Kind>();
  private readonly prototypes = new Map<string, Prototype>();
  private readonly codecs = new Map<string, Converter>();
  private readonly converters = new Map<string, Converter>();
  private readonly libraryTypes = new WeakMap<Prototype, LibraryType>();
  /** The names that mean one class whichever method stored them: those of `types`, and libraries' own. */
  private readonly listed = new Set<string>();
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
    if (this.asked !== this.recognizers.length) this.catchUp();
    let kind = this.kinds.get(prototype);
    if (!kind) this.kinds.set(prototype, (kind = this.learn(prototype, value)));
    return kind;
  }

  /** The codec of the nearest class that the object's own class extends. */
  inheritedCodecOf(value: object): Converter | undefined {
    if (this.userCodecs.length === 0) return undefined;
    const parentOf = (level: unknown): unknown => level && Object.getPrototypeOf(level);
    for (let level = parentOf(parentOf(value)); level; level = parentOf(level)) {
      const codec = this.userCodecs.findLast(({ type }) => type.prototype === level);
      if (codec) return codec;
    }
    return undefined;
  }

  isListed(name: string): boolean {
    return this.listed.has(name);
  }

  findPrototype(name: string): Prototype | undefined {
    return this.prototypes.get(name);
  }

  prototypeNamed(name: string): Prototype {
    const prototype = this.prototypes.get(name);
    if (prototype) return prototype;
    throw new Error(`it names the class ${name}, which this process has not met; list it in \`types\``);
  }

  converterNamed(name: string): Converter {
    if (this.asked !== this.recognizers.length) this.catchUp();
    const converter = this.converters.get(name);
    if (converter) return converter;
    throw new Error(`it names the type ${name}, which this process has not met`);
  }

  codecNamed(name: string): Converter {
    const codec = this.codecs.get(name);
    if (codec) return codec;
    throw new Error(`it needs the codec ${name}, which this process lacks`);
  }

  /** A recognizer that was added late is asked about the classes that were met before it, too. */
  private catchUp(): void {
    this.asked = this.recognizers.length;
    this.kinds = new WeakMap();
    for (const codec of this.userCodecs)
      this.kinds.set(codec.type.prototype as Prototype, { form: 'codec', converter: codec });
    for (const type of this.types) this.list(type.prototype as Prototype);
  }

  private list(prototype: Prototype): void {
    try {
      const kind = this.kindOf(Object.create(prototype) as object);
      if (kind.form === 'refused') this.kinds.delete(prototype);
      else if ('converter' in kind) this.listed.add(kind.converter.name);
      else if (kind.form === 'instance' && kind.name) this.listed.add(kind.name);
    } catch {
      // A recognizer needs a real object, so the class is learned with its first one.
    }
  }

  private learn(prototype: Prototype, sample: object): Kind {
    const known = SCRIPTED_TYPES.get(prototype) ?? nativeNameOf(prototype);
    const form = STRUCTURES.find((name) => name === known);
    if (form) return { form };
    const converter = BUILT_IN_TYPES.get(known ?? '');
    if (converter) return { form: 'built-in', converter };
    const recognized = this.inheritedCodecOf(sample)
      ? undefined
      : (this.recognize(sample) ?? this.learnLibraryType(prototype, sample));
    return recognized ?? this.learnClass(prototype);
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

  private learnLibraryType(prototype: Prototype, sample: object): Kind | undefined {
    const learned = this.libraryTypes.get(prototype);
    if (learned) return { form: 'library', converter: learned };
    const found = libraryTypeOf(prototype, sample);
    if (!found || this.converters.size >= MAX_CLASSES) return undefined;
    // An app may load two copies of one library, such as its CommonJS and its ES module.
    let { name } = found;
    for (let copy = 2; this.converters.has(name); copy++) {
      if (found.isAppClass || copy > MAX_LIBRARY_COPIES)
        return refuseNamesake(classOf(prototype)?.name ?? name);
      name = `${found.name}#${copy}`;
    }
    const converter = { ...found, name };
    this.converters.set(name, converter);
    this.libraryTypes.set(prototype, converter);
    if (!found.isAppClass) this.listed.add(name);
    return { form: 'library', converter };
  }

  private learnClass(prototype: Prototype): Kind {
    // The class of every model is named `model`.
    if (isMongooseDocument(prototype)) return refuse('is a Mongoose document');
    const name = classOf(prototype)?.name;
    if (!name) return refuse('is an instance of a class without a name');
    const hidden = findHiddenState(prototype);
    if (hidden) return refuse(`is a ${name}, which ${hidden}`);
    if ((this.prototypes.get(name) ?? prototype) !== prototype) return refuseNamesake(name);
    if (this.prototypes.size >= MAX_CLASSES)
      return refuse(`is a ${name}, and this cache has met ${MAX_CLASSES} classes`);
    this.prototypes.set(name, prototype);
    return { form: 'instance', name };
  }
}
