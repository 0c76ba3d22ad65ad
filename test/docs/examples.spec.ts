import { join } from 'node:path';
import ts from 'typescript';
import { PAGES, ROOT } from './pages';

/** What the examples take for granted. */
const PRELUDE = `
  declare class User { id: number; name: string }
  declare class Product { id: number; name: string; stock: number }
  declare const db: {
    findUser(id: number): Promise<User | null>;
    saveUser(user: User): Promise<User>;
    deleteUser(id: number): Promise<void>;
    findProduct(id: number): Promise<Product | null>;
    findProducts(ids: number[]): Promise<Product[]>;
    listProducts(page: number): Promise<Product[]>;
  };`;

/** The imports that an example may leave out. */
const IMPLIED = {
  '@nestjs/common': /\b(Injectable|Module)\b/g,
  'nestjs-method-cache':
    /\b(Cached|CachedBatch|Cache(Update|Invalidate|InvalidateContainer|Refresh|PenetrationProtect|Transactional|Namespace|Module|Manager|Type)?|SkipCacheNamespace|Eviction)\b/g,
};

function withImports(code) {
  const bound = code.match(/^import [^;]*;/gm)?.join(' ') ?? '';
  const imports = Object.entries(IMPLIED).map(([from, pattern]) => {
    const names = [...new Set(code.match(pattern))].filter(
      (name) => !new RegExp(`\\b${name}\\b`).test(bound),
    );
    return `import { ${names.join(', ')} } from '${from}';`;
  });
  return `${code}\n${imports.join('\n')}`;
}

/**
 * An example that starts with `// src/name.ts` is a whole file of an app, which a later one may replace. It is
 * compiled as it stands, beside the files that the page has given so far.
 */
function filesOf({ path, text }) {
  const app = new Map();
  return [...text.matchAll(/^```ts\n(.*?)^```/gms)].flatMap(([, code], index): [string, string][] => {
    const name = /^\/\/ (src\/\S+\.ts)\n/.exec(code)?.[1];
    if (!name) return [[`${path}.${index + 1}.ts`, withImports(code)]];
    app.set(name, code);
    return [...app].map(([file, content]) => [join(`${path}.${index + 1}`, file), content]);
  });
}

it('compiles every example in the docs', () => {
  const files = new Map([[join(ROOT, 'prelude.d.ts'), PRELUDE], ...PAGES.flatMap(filesOf)]);
  const options = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    experimentalDecorators: true,
    target: ts.ScriptTarget.ES2022,
    lib: ['lib.es2023.d.ts', 'lib.es2024.string.d.ts'],
    module: ts.ModuleKind.ES2022,
    moduleResolution: ts.ModuleResolutionKind.Bundler,
    types: ['node', 'jest'],
    paths: {
      'nestjs-method-cache': [join(ROOT, 'src/index.ts')],
      'nestjs-method-cache/*': [join(ROOT, 'src/integrations/*/index.ts')],
    },
  };
  const host = ts.createCompilerHost(options);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.directoryExists = undefined;
  const program = ts.createProgram([...files.keys()], options, host);

  const errors = [...files.keys()].flatMap((path) =>
    ts.getPreEmitDiagnostics(program, program.getSourceFile(path)),
  );

  expect(files.size).toBeGreaterThan(10);
  expect(ts.formatDiagnostics(errors, host)).toBe('');
}, 180_000);
