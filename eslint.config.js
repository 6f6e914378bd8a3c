import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

// A folder imports only from those after it. See docs/architecture.md.
const layers = [
  'cli',
  'api',
  'compare',
  'init',
  'schema',
  'load',
  'dump',
  'model',
  'values',
  'graph',
  'rdf',
  'mongo',
  'bson',
  'io',
  'base',
];
const unaware = { graph: ['mongo', 'bson'], rdf: ['mongo', 'bson'] };

export default [
  { ignores: ['dist'] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: { 'no-control-regex': 'off', '@typescript-eslint/no-unused-vars': ['error', { varsIgnorePattern: '^_$' }] },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      'no-console': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  ...layers
    .slice(1)
    .map((layer, index) => ({
      files: [`src/${layer}/**/*.ts`],
      rules: {
        'no-restricted-imports': [
          'error',
          { patterns: [...layers.slice(0, index + 1), ...(unaware[layer] ?? [])].map((above) => `../${above}/*`) },
        ],
      },
    })),
];
