// Describes the public API from the built declarations: each export, and each type that one refers to.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { manifest, root } from './sources.mjs';

export const reportPath = join(root, 'api-report.txt');
const HEADING =
  '// The public API. `npm run test:package` compares it, and `npm run api:update` rewrites it.';

const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
const isOurs = (node) => node.getSourceFile().fileName.startsWith(join(root, 'dist'));
const isTopLevel = (node) => ts.isVariableDeclaration(node) || (node.parent && ts.isSourceFile(node.parent));
const declarationsOf = (symbol) =>
  (symbol?.declarations ?? []).filter((one) => isOurs(one) && isTopLevel(one));
const byName = (a, b) => (a.name < b.name ? -1 : Number(a.name > b.name));

function print(declaration) {
  const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
  return printer
    .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
    .replace(/^(export )?(declare )?/, '')
    .replace(/^ *(private (?!constructor)|#private).*\n/gm, '')
    .replace(/import\("\.[^"]*"\)\./g, '');
}

export function describeApi() {
  const entries = Object.entries(manifest.exports)
    .filter(([, target]) => target.require)
    .map(([path, target]) => [join(manifest.name, path), join(root, target.require.replace(/js$/, 'd.ts'))]);
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext },
  );
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const reached = new Set();
  function reach(symbol) {
    const declarations = declarationsOf(symbol);
    if (declarations.length === 0 || reached.has(symbol)) return;
    reached.add(symbol);
    const visit = (node) => {
      if (ts.isIdentifier(node)) reach(resolve(checker.getSymbolAtLocation(node)));
      ts.forEachChild(node, visit);
    };
    declarations.forEach(visit);
  }

  const exported = new Set();
  const sections = entries.flatMap(([name, file]) => {
    const exports = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    const blocks = exports.sort(byName).map((alias) => {
      const symbol = resolve(alias);
      exported.add(symbol);
      reach(symbol);
      const keyword = alias.declarations.some(ts.isTypeOnlyExportDeclaration) ? 'export type' : 'export';
      return [`${keyword} { ${alias.name} };`, ...declarationsOf(symbol).map(print)].join('\n');
    });
    return [`// ${name}`, ...blocks];
  });
  const referred = [...reached].filter((symbol) => !exported.has(symbol)).sort(byName);
  const rest = ['// Referred to, and not exported', ...referred.flatMap(declarationsOf).map(print)];
  return `${[HEADING, ...sections, ...rest].join('\n\n')}\n`;
}

export function checkApiReport() {
  const [recorded, current] = [readFileSync(reportPath, 'utf8').replaceAll('\r', ''), describeApi()];
  if (recorded === current) return;
  const only = (sign, text, other) => {
    const others = new Set(other.split('\n'));
    return text.split('\n').flatMap((line) => (others.has(line) ? [] : `${sign} ${line}`));
  };
  const advice =
    'The public API has changed. If that is meant, run `npm run api:update` and commit the report.';
  throw new Error([advice, ...only('-', recorded, current), ...only('+', current, recorded)].join('\n'));
}
