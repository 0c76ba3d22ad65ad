import { classOf } from '../hidden-state.js';
import { Refusal } from '../refusal.js';
import {
  definesMethods,
  type Fields,
  fieldsOf,
  type LibraryRecognizer,
  withPrototype,
} from './library-type.js';

/*
 * The clones of decimal.js or big.js share one prototype. Each number points to its constructor, whose settings
 * decide how it rounds and prints, so an entry records those settings in the constructor's place.
 */

const FAMILIES = [
  {
    family: 'Decimal',
    methods: ['plus', 'toSignificantDigits', 'toDecimalPlaces'],
    settings: ['precision', 'rounding', 'toExpNeg', 'toExpPos', 'minE', 'maxE', 'modulo', 'crypto'],
  },
  { family: 'Big', methods: ['plus', 'prec', 'round', 'cmp'], settings: ['DP', 'RM', 'NE', 'PE', 'strict'] },
];
const MAX_CONSTRUCTORS = 100;

/** The numbers of decimal.js, of Prisma's copy of it, and of big.js. */
export const recognizeDecimal: LibraryRecognizer = (prototype, sample) => {
  const found = FAMILIES.find(({ methods }) => definesMethods(prototype, ...methods));
  if (!found) return undefined;
  const { family, settings } = found;
  const settingsOf = (type: unknown): string => settings.map((name) => String((type as Fields)[name])).join();
  const isConstructor = (type: unknown): boolean =>
    typeof type === 'function' && type.prototype === prototype && settings[0]! in type;
  const first: unknown = classOf(prototype) ?? sample.constructor;
  // A class with these methods whose numbers carry no constructor is an ordinary one.
  if (!isConstructor(first) || (Object.keys(sample).length > 0 && !Object.hasOwn(sample, 'constructor')))
    return undefined;

  const constructors = new Map<unknown, unknown>([[settingsOf(first), first]]);
  const find = (text: unknown): unknown => {
    const type = constructors.get(text);
    return type && settingsOf(type) === text ? type : undefined;
  };
  const dataOf = (value: object): Fields => {
    if (!isConstructor(value.constructor)) throw new Refusal(`is a ${family} with another constructor`);
    return Object.assign(fieldsOf(value), { constructor: settingsOf(value.constructor) });
  };
  return {
    name: `${family}:${classOf(prototype)?.name ?? family}`,
    encode(value: object) {
      const data = dataOf(value);
      if (find(data.constructor)) return data;
      if (constructors.size >= MAX_CONSTRUCTORS) constructors.clear();
      constructors.set(data.constructor, value.constructor);
      return data;
    },
    decode(data: Fields) {
      const constructor = find(data.constructor);
      if (!constructor) throw new Error(`it holds a ${family} with settings that this process has not met`);
      return withPrototype(prototype, { ...data, constructor });
    },
    keyOf: (value: object) => [family, dataOf(value)],
  };
};
