import { typeErrorsOf } from './compiler.js';

const PRELUDE = `
  import { applyDecorators, Get, SetMetadata } from '@nestjs/common';
  import { Observable } from 'rxjs';
  import {
    Cached, CachedBatch, CacheInvalidate, CacheInvalidateContainer, CacheManager, CacheModule,
    CachePenetrationProtect, CacheRefresh, CacheTransactional, CacheType, CacheUpdate, EnableCache,
    type CachedOptions,
  } from 'nestjs-method-cache';
  interface User { id: number; name: string }
  declare const stub: any;
  declare const manager: CacheManager;
`;

const service = (members: string) => `class Service { readonly tenant = 'a'; ${members} }`;

/** In these, PROPERTY stands for a property of `User`, and DECORATOR for a decorator. */
const DECORATORS = {
  '@Cached key': '@Cached({ key: ({ args }) => args[0].PROPERTY })',
  '@Cached postCondition': '@Cached({ postCondition: ({ result }) => !!result.PROPERTY })',
  '@CacheUpdate key': "@CacheUpdate({ name: 'u', key: ({ result }) => result.PROPERTY, value: '#result' })",
  '@CacheInvalidate key': "@CacheInvalidate({ name: 'u', key: ({ args: [user] }) => user.PROPERTY })",
  '@CacheInvalidateContainer key':
    "@CacheInvalidateContainer([{ name: 'a', allEntries: true }, { name: 'u', key: ({ args }) => args[0].PROPERTY }])",
};

const METHODS = {
  async: 'DECORATOR async run(user: User): Promise<User> { return user; }',
  unannotated: 'DECORATOR async run(user: User) { return user; }',
  synchronous: 'DECORATOR run(user: User): User { return user; }',
  Observable: 'DECORATOR run(user: User): Observable<User> { return stub; }',
  generic: 'DECORATOR async run<T extends User>(user: T): Promise<T> { return user; }',
  overloaded: `run(user: User): Promise<User>; run(user: User, deep: boolean): Promise<User>;
    DECORATOR async run(user: User, deep?: boolean): Promise<User> { return user; }`,
  'optional-parameter':
    'DECORATOR async run(user: User, page?: number, size = 10): Promise<User> { return user; }',
  'rest-parameter': 'DECORATOR async run(user: User, ...more: string[]): Promise<User> { return user; }',
  private: 'DECORATOR private async run(user: User): Promise<User> { return user; }',
  stacked: `@Get() @EnableCache() DECORATOR @CacheRefresh({ refresh: '1m' }) @CachePenetrationProtect()
    @CacheTransactional() protected async run(user: User): Promise<User> { return user; }`,
};

const on = (decorator: string, method = METHODS.async) => service(method.replace('DECORATOR', decorator));
const BATCH = 'DECORATOR async run(ids: number[]): Promise<User[]> { return []; }';
const MAP_BATCH = 'DECORATOR async run(ids: number[]): Promise<Map<number, User>> { return stub; }';

const INFERRED: [string, string][] = [
  ...Object.entries(DECORATORS).flatMap(([option, decorator]) =>
    Object.entries(METHODS).map(([kind, method]): [string, string] => [
      `${option}, ${kind} method`,
      on(decorator, method),
    ]),
  ),
  ['@Cached condition', on('@Cached({ condition: ({ args }) => !!args[0].PROPERTY })')],
  ['@Cached expire', on("@Cached({ expire: ({ result }) => (result.PROPERTY ? '1m' : 5) })")],
  ['@Cached tags', on('@Cached({ tags: ({ result }) => [result.PROPERTY] })')],
  ['@CacheUpdate value', on("@CacheUpdate({ name: 'u', value: ({ result }) => result.PROPERTY })")],
  ['@CacheInvalidate tags', on('@CacheInvalidate({ tags: ({ result }) => result.PROPERTY })')],
  ['@CachedBatch id function', on('@CachedBatch({ id: (user) => user.PROPERTY })', BATCH)],
  ['@CachedBatch id name', on("@CachedBatch({ id: 'PROPERTY' })", BATCH)],
  ['@CachedBatch tags, Map method', on('@CachedBatch({ tags: ({ result }) => result.PROPERTY })', MAP_BATCH)],
  [
    'a nullable result',
    on(
      '@Cached({ tags: ({ result }) => result?.PROPERTY })',
      'DECORATOR async run(): Promise<User | null> { return null; }',
    ),
  ],
  ['target', service('me!: User; @Cached({ key: ({ target }) => target.me.PROPERTY }) async run() {}')],
  [
    'a method of a generic class',
    'abstract class Store<T extends User> { @Cached({ key: ({ args }) => args[0].PROPERTY }) async run(row: T) { return row; } }',
  ],
  [
    'explicit types under applyDecorators',
    'applyDecorators(Cached<[User]>({ key: ({ args }) => args[0].PROPERTY }));',
  ],
  ['a typed Cache', "manager.getCache<number, User>('u').get(1).then((user) => user?.PROPERTY);"],
];

const ACCEPTED: [string, string][] = [
  ...Object.entries(METHODS).map(([kind, method]): [string, string] => [
    `a bare @Cached, ${kind} method`,
    on('@Cached()', method),
  ]),
  ...Object.entries(DECORATORS).map(([option, decorator]): [string, string] => [
    `${option} under applyDecorators`,
    `const Hot = () => applyDecorators(${decorator.slice(1).replace('PROPERTY', 'id')}, SetMetadata('a', 1)); ${on('@Hot()')}`,
  ]),
  [
    'the other decorators under applyDecorators',
    "applyDecorators(CachedBatch({ id: 'id' }), CacheRefresh({ refresh: 1 }), CachePenetrationProtect(), EnableCache(), CacheTransactional());",
  ],
  [
    'overloads with different parameters and results',
    on(
      '@Cached()',
      `run(id: number): Promise<User>; run(names: string[]): Promise<User[]>;
       DECORATOR async run(by: number | string[]): Promise<User | User[]> { return stub; }`,
    ),
  ],
  [
    'a method generic in a key',
    on('@Cached()', 'DECORATOR async run<K extends keyof User>(key: K): Promise<User[K]> { return stub; }'),
  ],
  [
    'a method with a `this` parameter',
    on('@Cached()', 'DECORATOR async run(this: Service, id: number) { return id; }'),
  ],
  ['a void write', on("@CacheInvalidate({ name: 'u' })", 'DECORATOR run(id: number): void {}')],
  ['shared options', `const shared: CachedOptions = { key: '#user.id' }; ${on('@Cached(shared)')}`],
  ['a decorator kept in a constant', `const Hot = Cached({ expire: '1m' }); ${on('@Hot')}`],
  ['a decorator typed as MethodDecorator', "const Hot = (): MethodDecorator => Cached({ expire: '1m' });"],
  ['an enumeration by constant and by name', on("@Cached({ cacheType: CacheType.BOTH, eviction: 'LRU' })")],
  [
    'typed codecs, policies and factories',
    `CacheModule.forRootAsync({ useFactory: async (url: string) => ({ redis: url, defaults: { cacheType: CacheType.BOTH } }) });
     CacheModule.forRoot({
       codecs: [{ type: URL, name: 'url', encode: (url: URL) => url.href, decode: (href: string) => new URL(href) }],
       defaults: { serialPolicy: { encode: (user: User) => user.name, decode: (text: string) => JSON.parse(text) } },
     });`,
  ],
];

const REFUSED: [string, string, RegExp][] = [
  ['`result` in a key', on('@Cached({ key: ({ result }) => result })'), /'result' does not exist/],
  [
    'an argument that the method lacks',
    on('@Cached({ key: ({ args }) => args[1] })'),
    /no element at index '1'/,
  ],
  ['a misspelt option', on("@Cached({ expires: '1m' })"), /'expires'/],
  ['an unknown cache type', on("@Cached({ cacheType: 'DISK' })"), /DISK/],
  ['an update without a value', on("@CacheUpdate({ name: 'u' })"), /'value' is missing/],
  ['a refresh without an interval', on('@CacheRefresh({})'), /'refresh' is missing/],
  ['a decorated property', service('@Cached() run = async () => 1;'), /property decorator/],
  ['a misspelt module option', "CacheModule.forRoot({ prefix: 'a' });", /'prefix'/],
  [
    'a value of the wrong type',
    "manager.getCache<number, User>('u').put(1, 'text');",
    /'string' is not assignable/,
  ],
];

const right = (source: string) => source.replace('PROPERTY', 'id');
const wrong = (source: string) => source.replace('PROPERTY', 'missing');

describe.each([true, false])('with strict: %s', (strict) => {
  let errors: Map<string, string[]>;
  const errorsOf = (source: string) => errors.get(PRELUDE + source);

  beforeAll(() => {
    const sources = [
      ...INFERRED.flatMap(([, source]) => [right(source), wrong(source)]),
      ...[...ACCEPTED, ...REFUSED].map(([, source]) => source),
    ];
    errors = typeErrorsOf(
      sources.map((source) => PRELUDE + source),
      strict,
    );
  }, 120_000);

  it.each(INFERRED)('compiles a right property and refuses a wrong one: %s', (_name, source) => {
    expect(errorsOf(right(source))).toEqual([]);
    expect(errorsOf(wrong(source))).toContainEqual(expect.stringMatching(/['"]missing['"]/));
  });

  it.each(ACCEPTED)('compiles %s', (_name, source) => {
    expect(errorsOf(source)).toEqual([]);
  });

  it.each(REFUSED)('refuses %s', (_name, source, message) => {
    expect(errorsOf(source)).toContainEqual(expect.stringMatching(message));
  });
});
