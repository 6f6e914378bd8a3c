import assert from 'node:assert/strict';
import { test } from 'node:test';
import { DataError, UsageError } from '#src/index.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';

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

const PIN = 'hush-hush';
const modelWith = (line) =>
  `'@version': 3\nFilm:\n  '@collection': films\n  title: String\n  pin: {type: String, select: false}\n  ${line}\n`;
const computing = (expression) => `x: {type: String, '@value': '{= ${expression}}'}`;
const run = (line, document, exit, flags = []) =>
  mjldInProcess(['dump', '--from', 'films.json', '-m', 'model.yaml', ...flags], {
    cwd: folderWith({ 'model.yaml': modelWith(line), 'films.json': JSON.stringify({ _id: 'f1', ...document }) }),
    exit,
  });

// The second item is the text at which the message must point.
for (const [expression, culprit, remedy] of [
  ['lower(titel)', 'titel', /nearest is title/],
  ['trim(lowr(title))', 'lowr', /nearest is lower/],
  ['constructor(title)', 'constructor', /no function constructor/],
  ['replace(title, "a")', 'replace', /replace\(text, old, new\)/],
  ['title = "a"', '= "a"', /Write ==/],
  ['title pin', 'pin', /backticks/],
  ['(title', "}'", /expected "\)"/],
  ['', "}'", /expected a value/],
  ['lower(../title)', '../', /Remove a "\.\.\/"/],
  ['extract(title, "(")', 'extract', /valid pattern/],
  ['extract(title, pin)', 'extract', /pattern in quotes/],
  ['format(title, "qq")', 'format', /q/],
  [`${'('.repeat(50)}7${')'.repeat(50)}`, '7', /50 levels/],
  [`${'!'.repeat(50)}true`, 'true', /50 levels/],
  [`7${' + 1'.repeat(500)}`, ' 7', /2000 characters/],
])
  test(`a wrong expression is a usage error with its place, before any output: ${expression.slice(0, 30)}`, async () => {
    const line = computing(expression);
    const { stdout, stderr } = await run(line, { title: 'a' }, 2);
    assert.equal(stdout, '');
    assert.ok(stderr.includes(`model.yaml, line 6, column ${line.indexOf(culprit) + 3}`), stderr);
    assert.match(stderr, remedy);
  });

for (const line of [
  computing('extract(title, "^(a+)+$")'),
  "'@where': {title: {$regex: '^(a|a)*$'}}",
  "crew: {type: Object, '@where': {name: {$regex: '^(a+)+$'}}, fields: {name: String}}",
])
  test(`a pattern that backtracks without end stops the dump: ${line}`, async () => {
    const text = `${'a'.repeat(60)}!`;
    const { stderr } = await run(line, { title: text, crew: { name: text } }, 1, ['--strict']);
    assert.match(stderr, /f1.*Simplify it/);
  });

test('a pattern of match that backtracks without end stops the load', async () => {
  const cwd = folderWith({
    'model.yaml': modelWith("code: {type: String, match: '^(a+)+$'}"),
    'in.nt': `<http://example.org/api/film/f1> <http://example.org/schema/code> "${'a'.repeat(60)}!" .\n`,
  });
  const { stderr } = await mjldInProcess(['load', 'in.nt', '--to', 'out', '-m', 'model.yaml'], { cwd, exit: 1 });
  assert.match(stderr, /code.*Simplify it/);
});

for (const line of [
  computing('pin * 2'),
  computing('number(pin)'),
  computing('pin ? 1 : 2'),
  computing('format(pin, "yyyy")'),
  computing('round(1.5, pin)'),
  computing('pin > 1'),
  "x: {type: String, '@value': '{= lower(pin)}', '@values': {a: 'urn:x:a'}}",
  "x: {refOne: Film, '@value': '{pin}', foreignField: title}",
  'x: {refOne: Film, localField: pin, foreignField: title}',
  'x: {refOne: Film, localField: [pin, title], foreignField: [title, title]}',
])
  test(`a fault does not show the private value that caused it: ${line}`, async () => {
    for (const [flag, exit] of [
      ['--strict', 1],
      ['--no-strict', 0],
    ]) {
      const { stdout, stderr } = await run(line, { title: 'a', pin: PIN }, exit, [flag]);
      assert.match(stderr, /\bx\b/);
      assert.ok(!(stdout + stderr).includes(PIN), stdout + stderr);
    }
  });

test('--out does not overwrite the model that is found in the working folder', async () => {
  const cwd = folderWith({ 'mjld.yaml': modelWith('year: Int32') });
  const { stderr } = await mjldInProcess(['schema', '-f', 'turtle', '-o', 'mjld.yaml'], { cwd, exit: 2 });
  assert.match(stderr, /would overwrite/);
});
