import { join } from 'node:path';
import { errorsOfExamples } from './compile-examples';
import { ROOT } from './pages';
import { ENTRY_POINTS, readPublicApi } from './public-api';

const { symbols, exported } = readPublicApi(ENTRY_POINTS);
const namesOf = (list) => list.map(({ name }) => name);

/** These need an example, beside every function, class and constant that is exported. */
const MAIN = [
  'Cache',
  'Cache.computeIfAbsent',
  'CacheEvents',
  'CacheStore',
  'SerialPolicy',
  'CacheModule.forRoot',
  'CacheModule.forRootAsync',
  'Codec',
  'EvictionPolicy',
];
/** The decorators use it, and an app has no reason to. */
const NEEDS_NO_EXAMPLE = ['CacheInterceptor'];

/** What an example may use without declaring it, beside the prelude of the docs. */
const GIVEN = `
  declare class AppModule {}
  declare function inDatabaseTransaction<T>(work: () => Promise<T>): Promise<T>;
  declare const manager: import('nestjs-method-cache').CacheManager;
  declare const users: { find(id: number): Promise<User | null>; save(user: User): Promise<User> };`;

/** The imports that an example leaves out. */
const IMPLIED = [
  ...exported,
  ['@nestjs/common', ['Controller', 'Get', 'Injectable', 'Module']],
  ['@nestjs/config', ['ConfigService']],
  ['@nestjs/terminus', ['HealthCheckService']],
  ['@nestjs/testing', ['Test']],
  ['typeorm', ['DataSource']],
  ['node:diagnostics_channel', ['subscribe']],
] as [string, string[]][];

function withImports(code: string): string {
  const words = new Set(code.match(/\w+/g));
  const imports = IMPLIED.map(
    ([from, names]) => `import { ${names.filter((name) => words.has(name)).join(', ')} } from '${from}';`,
  );
  return `${code}\n${imports.join('\n')}`;
}

it('has a doc comment on every public symbol of every entry point', () => {
  expect(namesOf(symbols)).toEqual(
    expect.arrayContaining(['Cache.get', 'TimeUnit.DAYS', 'CacheManagerOptions.redis', 'resetCaches']),
  );
  expect(namesOf(symbols.filter(({ comment }) => comment === ''))).toEqual([]);
  expect(symbols.flatMap(({ brokenLinks }) => brokenLinks)).toEqual([]);
});

it('has an example on each main symbol', () => {
  const main = symbols.filter(({ name, isExportedValue }) => isExportedValue || MAIN.includes(name));

  expect(namesOf(main)).toEqual(expect.arrayContaining([...MAIN, 'Cached', 'CachePostgresModule']));
  expect(namesOf(main.filter(({ examples }) => examples.length === 0))).toEqual(NEEDS_NO_EXAMPLE);
});

it('compiles every example in a doc comment, which uses the symbol that it is on', () => {
  const examples = symbols.flatMap(({ name, examples }) => examples.map((code) => ({ name, code })));
  const files = examples.map(({ name, code }, index): [string, string] => [
    join(ROOT, `${name}.${index}.ts`),
    withImports(code),
  ]);

  expect(namesOf(examples.filter(({ name, code }) => !code.includes(name.split('.').at(-1))))).toEqual([]);
  expect(errorsOfExamples([[join(ROOT, 'given.d.ts'), GIVEN], ...files])).toBe('');
}, 180_000);

it('finds the error in an example that does not compile', () => {
  const example = withImports("new CacheKey().add('part');");

  expect(errorsOfExamples([[join(ROOT, 'wrong.ts'), example]])).toMatch(
    /'add' does not exist on type 'CacheKey'/,
  );
}, 180_000);

it('finds what lacks a comment, and leaves out what users never see', () => {
  const source = `
    interface Options {
      bare?: { inner: string };
      /** Has one. */
      told?: string;
    }
    interface Unseen { bare: string }
    /** Links to {@link Options} and {@link Gone}. */
    export class Service {
      constructor(readonly open: Options, private readonly closed: number) {}
      /** @internal */
      internal(unseen: Unseen) {}
      private hidden(unseen: Unseen) {}
      /** @deprecated */
      run(): void { const unseen: Unseen = { bare: '' }; }
    }`;
  const found = readPublicApi(new Map([['sample', join(ROOT, 'sample.ts')]]), () => source).symbols;

  expect(namesOf(found.filter(({ comment }) => comment === '')).sort()).toEqual([
    'Options',
    'Options.bare',
    'Options.bare.inner',
    'Service.constructor',
    'Service.open',
    'Service.run',
  ]);
  expect(found.flatMap(({ brokenLinks }) => brokenLinks)).toEqual(['Gone']);
});
