import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DataError, UsageError } from '#src/index.js';
import { fileWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';

const dumpUnder = (line, document, options) =>
  dumped({
    ...options,
    model: fileWith('model.yaml', `'@version': 2\nFilm:\n  '@collection': films\n  title: String\n  ${line}\n`),
    from: fileWith('films.json', JSON.stringify({ _id: 'f1', ...document })),
  });

for (const [line, remedy] of [
  ["'@iri': 'film/{titel}'", /Did you mean title/],
  ["'@iri': 'film/{title'", /Write \{\{/],
  ["'@iri': 'film/{../title}'", /Remove a "\.\.\/"/],
  ["'@iri': 'film/{#}'", /Use a field/],
  ["'@extends': Film", /cycle.*Remove/],
  ["'@extends': Flim", /Did you mean Film/],
  ["'@pipeline': [{$out: other}]", /Remove that stage/],
  ["'@where': {title: {$inn: [a]}}", /Did you mean \$in/],
  ["year: {type: Int32, '@separator': ','}", /type: String/],
  ["genre: {type: String, '@label': rdfs:label}", /Add @iri or @values/],
  ['sequel: {type: String, foreignField: title}', /Add refOne or refMany/],
])
  test(`a wrong model is a usage error with file, line and remedy: ${line}`, () =>
    assert.rejects(dumpUnder(line), (error) => {
      assert.ok(error instanceof UsageError, error.stack);
      assert.match(error.message, /model\.yaml\D+5\b/);
      assert.match(error.message, remedy);
      return true;
    }));

for (const [line, document, path, options] of [
  ["'@iri': 'film/{year}/{title}'", { title: 'a' }, 'year'],
  ["cast: {'@iri': 'role/{name}', fields: {age: Int32}}", { cast: { age: 1 } }, 'cast'],
  ["day: {type: String, '@values': {Mon: schema:Monday}}", { day: 'X' }, 'day', { strict: true }],
  ['sequel: {refOne: Film, foreignField: title}', { sequel: 'none' }, 'sequel', { strict: true }],
  ['year: Int32', { title: { text: 'a' } }, 'title', { unmapped: 'error' }],
])
  test(`a document that does not fit is a data error that names it and the field: ${line}`, () =>
    assert.rejects(dumpUnder(line, document, options), (error) => {
      assert.ok(error instanceof DataError, error.stack);
      assert.match(error.message, new RegExp(`^films, .*f1.*, field ${path}: `));
      return true;
    }));
