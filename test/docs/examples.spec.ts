import { join } from 'node:path';
import { errorsOfExamples } from './compile-examples';
import { PAGES } from './pages';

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
  const files = PAGES.flatMap(filesOf);

  expect(files.length).toBeGreaterThan(10);
  expect(errorsOfExamples(files)).toBe('');
}, 180_000);
