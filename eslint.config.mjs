import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** A layer may import from the layers after it, never from those before. */
const layers = ['integrations', 'module', 'interceptor', 'decorators', 'cache'];

const layering = layers.slice(1).map((layer, index) => ({
  files: [`src/${layer}/**/*.ts`],
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\./)+(${layers.slice(0, index + 1).join('|')}|index\\.js)`,
            message: `Imports point one way: ${layers.join(' → ')}.`,
          },
          ...(layer === 'cache'
            ? [{ regex: '^(@nestjs/|rxjs)', message: 'The engine works without Nest.' }]
            : []),
        ],
      },
    ],
  },
}));

export default defineConfig(
  { ignores: ['**/dist/', '**/node_modules/', 'coverage/', '.redis/', '.released/'] },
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
