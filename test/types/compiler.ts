import { join } from 'node:path';
import ts from 'typescript';

const root = join(__dirname, '../..');
const parsed = new Map<string, ts.SourceFile>();

/** Type-checks each source as a user's module, in one program, and gives the errors of each. */
export function typeErrorsOf(sources: string[], strict: boolean): Map<string, string[]> {
  const options: ts.CompilerOptions = {
    strict,
    target: ts.ScriptTarget.ES2022,
    module: ts.ModuleKind.NodeNext,
    lib: ['lib.es2023.d.ts'],
    types: ['node'],
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
    skipLibCheck: true,
    noEmit: true,
    paths: { 'nestjs-method-cache': [join(root, 'src/index.ts')] },
  };
  const files = new Map(sources.map((source, index) => [join(__dirname, `snippet-${index}.ts`), source]));
  const host = ts.createCompilerHost(options);
  const readFromDisk = host.getSourceFile;
  host.getSourceFile = (path, language) => {
    if (files.has(path)) return ts.createSourceFile(path, files.get(path), language);
    if (!parsed.has(path)) parsed.set(path, readFromDisk(path, language));
    return parsed.get(path);
  };

  const program = ts.createProgram([...files.keys()], options, host);
  const errorsIn = (file: ts.SourceFile) =>
    [...program.getSyntacticDiagnostics(file), ...program.getSemanticDiagnostics(file)].map(
      ({ messageText }) => ts.flattenDiagnosticMessageText(messageText, ' '),
    );
  return new Map([...files].map(([path, source]) => [source, errorsIn(program.getSourceFile(path))]));
}
