import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { ROOT } from './pages';

/** One thing that a user's editor can show: an export, a type that one refers to, or a member of either. */
export interface PublicSymbol {
  /** Such as `Cache` or `Cache.get`. */
  name: string;
  /** Whether it is a function, a class or a constant that an entry point exports, and not just as a type. */
  isExportedValue: boolean;
  comment: string;
  examples: string[];
  /** The targets of its `{@link}`s that name nothing. */
  brokenLinks: string[];
}

const { exports: targets } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** The source file of each entry point, by the name under which it is imported. */
export const ENTRY_POINTS = new Map<string, string>(
  Object.entries<any>(targets)
    .filter(([, target]) => target.require)
    .map(([path, target]) => [
      `nestjs-method-cache${path.slice(1)}`,
      join(ROOT, target.require.replace('dist/cjs', 'src').replace(/js$/, 'ts')),
    ]),
);

const isHidden = (node) =>
  ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private ||
  ts.getJSDocTags(node).some(({ tagName }) => tagName.text === 'internal') ||
  (node.name && ts.isPrivateIdentifier(node.name));

/** The parts of a declaration that end up in a `.d.ts` file. */
function visibleChildren(node): ts.Node[] {
  const children = [];
  ts.forEachChild(node, (child) => void children.push(child));
  const isConstantTable = ts.isVariableDeclaration(node) && !node.type;
  return children.filter(
    (child) =>
      child !== node.body &&
      (child !== node.initializer || isConstantTable) &&
      !ts.isDecorator(child) &&
      !(ts.isClassElement(child) && isHidden(child)),
  );
}

/** A named member. The parts of a type that is written out in a signature or in a condition don't count. */
function membersOf(node): any[] {
  if (ts.isTypeAliasDeclaration(node)) return membersOf(node.type);
  if (ts.isVariableDeclaration(node)) return node.initializer ? membersOf(node.initializer) : [];
  if (ts.isAsExpression(node)) return membersOf(node.expression);
  if (ts.isCallExpression(node)) return node.arguments.flatMap(membersOf);
  if (ts.isTypeOperatorNode(node)) return membersOf(node.type);
  if (ts.isArrayTypeNode(node)) return membersOf(node.elementType);
  if (ts.isPropertySignature(node)) return node.type ? membersOf(node.type) : [];
  if (ts.isUnionTypeNode(node) || ts.isIntersectionTypeNode(node)) return node.types.flatMap(membersOf);
  return [...(node.members ?? node.properties ?? [])]
    .flatMap((member): any[] =>
      ts.isConstructorDeclaration(member)
        ? [member, ...member.parameters.filter((one) => ts.isParameterPropertyDeclaration(one, member))]
        : [member],
    )
    .filter((member) => !isHidden(member));
}

/** Reads the public symbols that these entry points declare, and the names that each exports. */
export function readPublicApi(entryPoints: Map<string, string>, readFile = ts.sys.readFile) {
  const options = { module: ts.ModuleKind.NodeNext, types: [], noLib: true };
  const host = ts.createCompilerHost(options);
  // Only our own files matter, and other packages' types take seconds to read.
  host.fileExists = (path) => path.startsWith(join(ROOT, 'src')) && ts.sys.fileExists(path);
  host.readFile = readFile;
  const program = ts.createProgram([...entryPoints.values()], options, host);
  const checker = program.getTypeChecker();
  const resolve = (symbol) =>
    symbol?.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;

  const reached = new Set<any>();
  function reach(node) {
    const declarations = ts.isIdentifier(node)
      ? resolve(checker.getSymbolAtLocation(node))?.declarations
      : [];
    for (const declaration of declarations ?? []) {
      const statement = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      if (!statement.parent || !ts.isSourceFile(statement.parent) || reached.has(declaration)) continue;
      reached.add(declaration);
      reach(declaration);
    }
    visibleChildren(node).forEach(reach);
  }

  const values = new Set();
  const exported = new Map<string, string[]>();
  for (const [name, file] of entryPoints) {
    const aliases = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    exported.set(
      name,
      aliases.map((alias) => alias.name),
    );
    for (const alias of aliases) {
      const { declarations, valueDeclaration } = resolve(alias);
      if (!alias.declarations.some(ts.isTypeOnlyExportDeclaration)) values.add(valueDeclaration);
      for (const declaration of declarations) reach(declaration.name);
    }
  }

  function describe(node, prefix = ''): PublicSymbol[] {
    const name = prefix + (node.name?.getText() ?? 'constructor');
    const doc = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc);
    const tags = doc?.tags ?? [];
    const links = [doc, ...tags].flatMap((part) => (Array.isArray(part?.comment) ? part.comment : []));
    const symbol = {
      name,
      isExportedValue: values.has(node),
      comment: ts.getTextOfJSDocComment(doc?.comment) ?? '',
      examples: tags
        .filter(({ tagName }) => tagName.text === 'example')
        .map(({ comment }) => (ts.getTextOfJSDocComment(comment) ?? '').replaceAll('\\@', '@')),
      brokenLinks: links
        .filter((link) => ts.isJSDocLink(link) && !checker.getSymbolAtLocation(link.name))
        .map((link) => link.name.getText()),
    };
    return [symbol, ...membersOf(node).flatMap((member) => describe(member, `${name}.`))];
  }

  return { symbols: [...reached].flatMap((declaration) => describe(declaration)), exported };
}
