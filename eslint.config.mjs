import { readdirSync } from 'node:fs';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** A layer may import from the layers after it, never from those before. */
const layers = ['integrations', 'module', 'interceptor', 'decorators', 'cache'];

/** The same for the parts of the engine. Parts in one row don't know each other. */
const parts = [
  ['load'],
  ['storage'],
  ['local', 'remote'],
  ['observe'],
  ['keys'],
  ['values'],
  ['config', 'context'],
  ['api'],
];

const restrict = (folder, ...patterns) => ({
  files: [`src/${folder}/**/*.ts`],
  rules: { 'no-restricted-imports': ['error', { patterns }] },
});

const upward = (layer) => ({
  regex: `^(\\.\\./)+(${[...layers.slice(0, layers.indexOf(layer)), 'index\\.js'].join('|')})`,
  message: `Imports point one way: ${layers.join(' → ')}.`,
});
const pastTheDoor = {
  regex: '^(\\.\\.?/)+cache/(?!index\\.js$)',
  message: 'Import the engine from cache/index.js.',
};
const nest = { regex: '^(@nestjs/|rxjs)', message: 'The engine works without Nest.' };

function upwardFromPart(part, row) {
  const above = parts
    .slice(0, row + 1)
    .flat()
    .filter((other) => other !== part);
  const topFiles = readdirSync(new URL('src/cache', import.meta.url))
    .filter((name) => name.endsWith('.ts') && name !== 'errors.ts')
    .map((name) => name.replace(/\.ts$/, '\\.js'));
  return {
    regex: `^(\\.\\./)+(${[...above.map((other) => `${other}/`), ...topFiles].join('|')})`,
    message: `Imports point one way: ${parts.map((names) => names.join(', ')).join(' → ')}.`,
  };
}

const layering = [
  { ...restrict('', pastTheDoor), files: ['src/index.ts'] },
  ...layers.slice(0, -1).map((layer) => restrict(layer, upward(layer), pastTheDoor)),
  restrict('cache', upward('cache'), nest),
  ...parts.flatMap((names, row) =>
    names.map((part) => restrict(`cache/${part}`, upward('cache'), nest, upwardFromPart(part, row))),
  ),
];

export default defineConfig(
  {
    ignores: [
      '**/dist/',
      '**/node_modules/',
      'coverage/',
      '.redis/',
      '.postgres/',
      '.released/',
      '.servers/',
    ],
  },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    // A method's error reaches its caller as the same object, whatever it is.
    rules: { '@typescript-eslint/prefer-promise-reject-errors': 'off' },
  },
  {
    files: ['test/**/*.ts'],
    languageOptions: { globals: globals.jest },
    rules: {
      '@typescript-eslint/no-explicit-any': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  { files: ['sample-app/public/**/*.js'], languageOptions: { globals: globals.browser } },
  layering,
);
