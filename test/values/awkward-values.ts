import { ObjectId, UUID } from 'bson';
import { Decimal } from 'decimal.js';
import ts from 'typescript';

const WALLET = `class Wallet {
  #cents;
  constructor(cents) { this.#cents = cents; }
  get cents() { return this.#cents; }
}`;

function compileWallet(target: ts.ScriptTarget) {
  const { outputText } = ts.transpileModule(WALLET, { compilerOptions: { target } });
  return new Function(`${outputText}; return Wallet;`)();
}

export const Wallet = compileWallet(ts.ScriptTarget.ES2022);
const LoweredWallet = compileWallet(ts.ScriptTarget.ES2020);
class GiftWallet extends Wallet {}

const secrets = new WeakMap();
class Vault {
  constructor(secret) {
    secrets.set(this, secret);
  }
}

class Page extends Array {}
class Registry extends Map {}
class Deadline extends Date {}
class NotFound extends Error {}

const hexId = (n: number) => String(n).padStart(24, '0');
const hide = (object, value) => Object.defineProperty(object, 'extra', { value });

/**
 * Objects whose state is not all in plain properties. Each row has a name, a function that makes the nth of
 * them, and one that reads n back.
 */
export const AWKWARD_VALUES: [string, (n: number) => any, (value: any) => unknown][] = [
  ['native #private fields', (n) => new Wallet(n), (wallet) => wallet.cents],
  ['#private fields lowered by tsc', (n) => new LoweredWallet(n), (wallet) => wallet.cents],
  ['inherited #private fields', (n) => new (GiftWallet as any)(n), (wallet) => wallet.cents],
  ['state in a WeakMap', (n) => new Vault(n), (vault) => secrets.get(vault)],
  ['state in a closure', (n) => ({ read: () => n }), (object) => object.read()],
  ['a Decimal', (n) => new Decimal(n), (decimal) => decimal.plus(0).toNumber()],
  ['an ObjectId', (n) => new ObjectId(hexId(n)), (id) => Number(id.toHexString())],
  ['a bson UUID', (n) => new UUID(`00000000${hexId(n)}`), (id) => Number(id.toHexString(false))],
  ['an Error', (n) => new Error(String(n)), (error) => error.stack && Number(error.message)],
  ['an Error subclass', (n) => new NotFound(String(n)), (error) => error.stack && Number(error.message)],
  ['an own getter', (n) => Object.defineProperty({}, 'n', { get: () => n }), (object) => object.n],
  [
    'an enumerable getter',
    (n) => ({
      get n() {
        return n;
      },
    }),
    (object) => Object.getOwnPropertyDescriptor(object, 'n').get(),
  ],
  ['a symbol property', (n) => ({ [Symbol.for('n')]: n }), (object) => object[Symbol.for('n')]],
  ['a symbol', (n) => ({ s: Symbol(n) }), (object) => Number(object.s.description)],
  ['a Proxy', (n) => new Proxy({}, { get: (_, name) => (name === 'n' ? n : undefined) }), (proxy) => proxy.n],
  ['inherited data', (n) => Object.create({ n }), (object) => object.n],
  ['a non-enumerable property', (n) => hide({}, n), (object) => object.extra],
  ['a boxed number', (n) => Object(n), (boxed) => boxed.valueOf()],
  ['a WeakMap', (n) => new WeakMap([[Page, n]]), (map) => map.get(Page)],
  ['a WeakRef', (n) => new WeakRef([Page, Registry][n - 1]), (ref) => (ref.deref() === Page ? 1 : 2)],
  ['an iterator', (n) => [n].values(), (iterator) => iterator.next().value],
  ['Headers', (n) => new Headers({ n: String(n) }), (headers) => Number(headers.get('n'))],
  ['a Blob', (n) => new Blob(['x'.repeat(n)]), (blob) => blob.size],
  ['an Intl.Locale', (n) => new Intl.Locale(`en-00${n}`), (locale) => Number(locale.region)],
  ['an Array subclass', (n) => Page.of(n), (page) => page instanceof Page && page[0]],
  ['a Map subclass', (n) => new Registry([[0, n]]), (map) => map instanceof Registry && map.get(0)],
  ['a Date subclass', (n) => new Deadline(n), (date) => date instanceof Deadline && date.getTime()],
  ['a SharedArrayBuffer', (n) => new SharedArrayBuffer(n), (buffer) => buffer.byteLength],
  ...Object.entries({
    'an array': () => [],
    'a long array': () => new Array(100).fill(0),
    'a Date': () => new Date(0),
    'a Map': () => new Map(),
    'a RegExp': () => /a/,
    'a URL': () => new URL('https://example.com'),
    'a Buffer': () => Buffer.from('a'),
    'a typed array': () => new Float32Array(1),
  }).map(([name, make]): any => [
    `${name} with an extra property`,
    (n) => Object.assign(make(), { extra: n }),
    (object) => object.extra,
  ]),
  ['a Map with a non-enumerable property', (n) => hide(new Map(), n), (map) => map.extra],
];
