// Runs the manual's short examples of the model, in this process and on files, and compares their whole output.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { parse, stringify } from 'yaml';
import { MjldError } from '#src/index.js';
import { FIELD_KEYS, TYPE_NAMES } from '#src/model/read-field.js';
import { BUILT_IN_PREFIXES } from '#src/rdf/vocabulary.js';
import { FUNCTIONS } from '#src/values/functions/functions.js';
import { folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, folderContents, loaded, quadsOf } from '../helpers/graphs.js';
import { blocksOf, isFile, PAGES, read } from '../helpers/manual.js';

const EXPRESSIONS = 'docs/model/expressions.md';

/** What the examples leave out, as docs/model.md says. */
const MODEL_START = "'@version': 3\n'@strict': true\n";
const TURTLE_START = Object.entries({ ...BUILT_IN_PREFIXES, s: 'http://example.org/schema/' })
  .map(([prefix, iri]) => `@prefix ${prefix}: <${iri}> .\n`)
  .concat('@base <http://example.org/api/> .\n')
  .join('');

/** Each `model` block of a page, with the files and the `given` and `gives` blocks that follow it. */
function examplesOf(page) {
  const examples = [];
  for (const block of blocksOf(page)) {
    if (block.role === 'model') examples.push({ model: block.text, line: block.line, files: {}, steps: [] });
    else if (['given', 'gives'].includes(block.role)) examples.at(-1).steps.push(block);
    else if (isFile(block) && examples.length > 0) examples.at(-1).files[block.role] = block.text;
  }
  return examples;
}

const membersOf = (definition) => Object.entries(definition ?? {}).filter(([key]) => !key.startsWith('@'));

/** A line such as `// Port` starts a collection. Without one, the documents belong to the model's first class. */
function collectionsOf(text, model) {
  const [[name, definition]] = membersOf(parse(model));
  const marked = text.startsWith('//') ? text : `// ${definition['@collection'] ?? name}\n${text}`;
  return [...marked.matchAll(/^\/\/ (\S+)\n((?:(?!\/\/).*\n)*)/gm)].map(([, collection, lines]) => [collection, lines]);
}

function modelFile({ model, files }) {
  return join(folderWith({ ...files, 'model.yaml': MODEL_START + model }), 'model.yaml');
}

async function dumpExample(example, documents) {
  const files = collectionsOf(documents, example.model).map(([name, lines]) => [`${name}.json`, lines]);
  return (await dumped({ from: folderWith(Object.fromEntries(files)), model: modelFile(example) })).text;
}

/** Returns the documents by collection, in canonical Extended JSON, so that types are compared too. */
async function loadExample(example, rdf) {
  const to = folderWith();
  await loaded(TURTLE_START + rdf, { format: 'trig', model: modelFile(example), to });
  const stored = Object.entries(folderContents(to)).filter(([name]) => !name.startsWith('mjld.'));
  const decode = (bytes) => BSON.deserialize(bytes, { promoteValues: false });
  return Object.fromEntries(stored.map(([name, all]) => [name, canonical(all.map(decode))]));
}

function canonical(documents) {
  return BSON.EJSON.serialize(documents, { relaxed: false }).sort((a, b) =>
    JSON.stringify(a._id).localeCompare(JSON.stringify(b._id)),
  );
}

async function checkStep(example, input, expected) {
  const run = input.language === 'jsonc' ? dumpExample : loadExample;
  if (expected.language === 'text') {
    const error = await run(example, input.text).catch((thrown) => thrown);
    assert.ok(error instanceof MjldError, 'the example should fail');
    assert.equal(error.message, expected.text.trim());
  } else if (run === dumpExample) {
    await assertIsomorphic(quadsOf(await run(example, input.text)), quadsOf(TURTLE_START + expected.text, 'trig'));
  } else {
    const collections = collectionsOf(expected.text, example.model).map(([name, lines]) => [
      name,
      canonical(BSON.EJSON.parse(`[${lines.trim().replace(/\n(?=\{)/g, ',')}]`, { relaxed: false })),
    ]);
    assert.deepEqual(await run(example, input.text), Object.fromEntries(collections));
  }
}

for (const page of PAGES) {
  for (const example of examplesOf(page)) {
    test(`the example at ${page}:${example.line} gives what the page shows`, async () => {
      const { steps } = example;
      assert.equal(steps.at(-1)?.role, 'gives', 'an example must end with its output');
      for (const [index, step] of steps.entries())
        if (step.role === 'gives') await checkStep(example, steps[index - 1], step);
    });
  }
}

/** The table rows that end with an expression and its result, which is in Turtle or is the word "nothing". */
const expressionRows = [...read(EXPRESSIONS).matchAll(/\| `([^`]+)` \| (?:`([^`]+)`|nothing) \|$/gm)].map(
  ([, expression, result]) => ({ expression: expression.replaceAll('\\|', '|'), result }),
);

test('each expression in a table gives the result beside it', async () => {
  const sample = examplesOf(EXPRESSIONS)[0];
  const [given, gives] = sample.steps;
  const model = parse(sample.model);
  let expected = TURTLE_START + gives.text;
  for (const [index, { expression, result }] of expressionRows.entries()) {
    model.Boat[`row${index}`] = { '@value': `{= ${expression}}` };
    if (result) expected += `<boat/7> s:row${index} ${result} .\n`;
  }
  const text = await dumpExample({ model: stringify(model) }, given.text);
  await assertIsomorphic(quadsOf(text), quadsOf(expected, 'trig'));
});

test('every function has an example', () => {
  const called = expressionRows.flatMap(({ expression }) => expression.match(/\w+(?=\()/g) ?? []);
  assert.deepEqual(
    [...FUNCTIONS.keys()].filter((name) => !called.includes(name)),
    [],
  );
});

/** The keys that the models of the examples use, by where they stand, and the types that they name. */
function usedKeys() {
  const used = { top: new Set(), class: new Set(), field: new Set(), term: new Set(), type: new Set() };
  const add = (place, object) => Object.keys(object).forEach((key) => used[place].add(key));
  const addField = (field) => {
    if (typeof field === 'string') return used.type.add(field);
    if (Array.isArray(field)) return field.forEach(addField);
    add('field', field);
    if (typeof field['@context'] === 'object') add('term', field['@context']);
    addField([field.type ?? [], field.of ?? [], Object.values(field.fields ?? {})]);
  };
  // docs.test.js runs the models that are saved as files, such as those that need a server.
  const models = PAGES.flatMap(blocksOf).filter(({ role }) => role === 'model' || role.endsWith('.yaml'));
  for (const model of models.map(({ text }) => parse(text))) {
    add('top', model);
    for (const [, definition] of membersOf(model)) {
      add('class', definition);
      addField(membersOf(definition).map(([, field]) => field));
    }
  }
  return used;
}

test('every key and every type has an example, and a link in the index of keys', () => {
  const { properties, definitions } = JSON.parse(read('docs/model.schema.json'));
  const classKeys = Object.keys(definitions.class.properties);
  const typedKeys = Object.keys(definitions.definition.patternProperties).map((pattern) => pattern.slice(1, -1));
  const known = {
    top: Object.keys(properties).filter((key) => key !== '$schema' && !classKeys.includes(key)),
    class: classKeys,
    field: [...FIELD_KEYS, ...typedKeys],
    term: Object.keys(definitions.term.properties),
    type: TYPE_NAMES,
  };
  const used = usedKeys();
  const index = read('docs/model.md');
  const faults = Object.entries(known).flatMap(([place, keys]) => [
    ...keys.filter((key) => !used[place].has(key)).map((key) => `${place} ${key} has no example`),
    ...keys.filter((key) => place !== 'type' && !index.includes(`[\`${key}\`](`)).map((key) => `${key} has no link`),
  ]);
  assert.deepEqual(faults, []);
});
