import { types } from 'node:util';
import { unwrapKey } from './key-encoder.js';

/** Every read is looked at up to here, and then one in `SAMPLE`, so that hits stay fast. */
const FIRST_READS = 256;
const SAMPLE = 64;
const MAX_SHAPES = 256;
const MAX_OBJECTS = 32;

/** The field names of a key's objects, and apart from them the objects' classes. */
function describe(key: unknown): { shape: string; classes: string } {
  const classes: string[] = [];
  let budget = MAX_OBJECTS;
  const shapeOf = (part: unknown): string => {
    if (typeof part !== 'object' || part === null || types.isProxy(part) || ArrayBuffer.isView(part))
      return '';
    if (budget-- <= 0) return '';
    if (Array.isArray(part)) return `[${part.slice(0, MAX_OBJECTS).map(shapeOf).join('')}]`;
    const fields = Object.entries(Object.getOwnPropertyDescriptors(part))
      // A DTO's optional fields are there and undefined, where a plain object leaves them out.
      .filter(([, { value }]) => value !== undefined)
      .sort(([a], [b]) => (a < b ? -1 : 1));
    if (fields.length === 0) return '';
    classes.push((Object.getPrototypeOf(part) as object | null)?.constructor?.name ?? 'no prototype');
    return `{${fields.map(([name, { value }]) => name + shapeOf(value)).join()}}`;
  };
  return { shape: shapeOf(unwrapKey(key)), classes: [...new Set(classes)].join(', ') };
}

/** The classes in the keys that one cache's readers use, to tell when a writer has the same fields in another. */
export class KeyClasses {
  private readonly byShape = new Map<string, Set<string>>();
  private reads = 0;

  noteRead(key: unknown): void {
    if (++this.reads > FIRST_READS && this.reads % SAMPLE !== 0) return;
    const { shape, classes } = describe(key);
    if (classes === '') return;
    const known = this.byShape.get(shape);
    if (known) known.add(classes);
    else if (this.byShape.size < MAX_SHAPES) this.byShape.set(shape, new Set([classes]));
  }

  /** The classes of a write's key and of a read's that has the same fields, if they differ. */
  mismatchOf(key: unknown): { written: string; read: string } | undefined {
    if (this.byShape.size === 0) return undefined;
    const { shape, classes: written } = describe(key);
    const read = [...(this.byShape.get(shape) ?? [])].find((classes) => classes !== written);
    return read === undefined ? undefined : { written, read };
  }
}
