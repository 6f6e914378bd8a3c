import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';
import { noModelFields, oneWayImports } from './scripts/lint-imports.js';

export default [
  { ignores: ['dist', 'generated'] },
  js.configs.recommended,
  ...typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      'no-control-regex': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { varsIgnorePattern: '^_$', argsIgnorePattern: '^_' }],
    },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { project: { rules: { 'one-way-imports': oneWayImports, 'no-model-fields': noModelFields } } },
    rules: {
      'no-console': 'error',
      'no-nested-ternary': 'error',
      'project/one-way-imports': 'error',
      'project/no-model-fields': 'error',
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  { files: ['src/**/*.cts'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
];
