import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './pages';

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

/** Compiles these files, given by path and text, as a strict app would. Gives the errors as text. */
export function errorsOfExamples(examples: [string, string][]): string {
  const files = new Map([[join(ROOT, 'prelude.d.ts'), PRELUDE], ...examples]);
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
  return ts.formatDiagnostics(errors, host);
}
