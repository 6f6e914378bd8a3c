import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { test } from 'node:test';
import { fingerprintOf } from '#src/dump/write/checkpoint.js';
import { createConverter, split, UsageError } from '#src/index.js';
import { readSettings } from '#src/model/settings.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();

function modelWith(table, type = 'String', version = 3) {
  const text = `'@version': ${version}\n'@ns': {c: 'http://c.example/'}\nPort:\n  '@collection': ports\n  land: {type: ${type}, '@values': lands.csv}\n`;
  return join(folderWith({ 'm.yaml': text, ...(table !== undefined && { 'lands.csv': table }) }), 'm.yaml');
}

const read = async (model) => (await readSettings({ model }, assert.fail)).model;

test('a table reads alike, however a spreadsheet saved it', async () => {
  const tabs = 'land\tiri\tnote\r\nSE\tc:se\t\r\n\t\t\r\nÅ, x\thttp://c.example/a,b\tone; two\r\n';
  for (const table of [
    'land,iri\nSE,c:se\n"Å, x","http://c.example/a,b"',
    '\ufeffland;iri;a, b, c, d\r\n\r\nSE ; c:se;"two\r\nlines"\r\n;;\r\nÅ, x;http://c.example/a,b\r\nSE;c:se\r\n',
    'sep=!\rland!iri\rSE!c:se\rÅ, x!http://c.example/a,b\r',
    tabs,
    Buffer.from(`\ufeff${tabs}`, 'utf16le'),
  ]) {
    const [{ values, valuesFile }] = (await read(modelWith(table))).classes[0].fields;
    assert.deepEqual(
      [valuesFile, ...values],
      ['lands.csv', ['SE', 'http://c.example/se'], ['Å, x', 'http://c.example/a,b']],
    );
  }
});

test('a fault in a table is a usage error that names its file and line', async () => {
  for (const [model, message] of [
    [modelWith('SE,c:se\nNO,c:no'), /lands.csv, line 1: the first row must name/],
    [modelWith(''), /lands.csv, line 1: the first row must name/],
    [modelWith('sep=;\na;b\n\nSE;'), /lands.csv, line 4: "SE" has no IRI/],
    [modelWith('a\tb\n\tc:se'), /lands.csv, line 2: "c:se" has no value/],
    [modelWith('a,b\nSE,zz:se'), /lands.csv, line 2: unknown prefix/],
    [modelWith('a,b\nUS,c:Washington,_D.C.'), /lands.csv, line 2: this row has more cells/],
    [modelWith('a,b\nSE,"c:se'), /lands.csv, line 2: a quotation mark/],
    [modelWith('a,b\nSE,c:se', 'Int32'), /lands.csv, line 2: "SE" is no Int32/],
    [modelWith('a,b\n7,c:se\n7.0,c:no', 'Number'), /lands.csv, line 3: "7.0" has another IRI on line 2/],
    [modelWith(undefined), /m.yaml, line 5.*lands.csv/],
    [modelWith('a,b\nSE,c:se', 'String', 2), /needs version 3/],
  ])
    await assert.rejects(read(model), (error) => (assert.match(error.message, message), error instanceof UsageError));
});

test("an edited table changes the model's fingerprint", async () => {
  const model = modelWith('a,b\nSE,c:se');
  const before = fingerprintOf({ model: await read(model) });
  writeFileSync(join(model, '..', 'lands.csv'), 'a,b\nSE,c:sweden');
  assert.notDeepEqual(fingerprintOf({ model: await read(model) }), before);
});

test('a model object finds its table from the working folder', async () => {
  const table = relative('.', fileWith('open.tsv', 'open\tiri\nTRUE\thttp://c.example/open\n'));
  const model = { '@version': 3, Port: { open: { type: 'Boolean', '@values': table } } };
  const converter = await createConverter({ model });
  assert.match(JSON.stringify(await converter.toJsonLd({ _id: 'a', open: true })), /c\.example\/open/);
});

test('the parts of a planned dump use the table', async () => {
  const place = await server.database({
    ports: [
      { _id: 'a', land: 'SE' },
      { _id: 'b', land: 'NO' },
    ],
  });
  const model = modelWith('a,b\nSE,c:se\nNO,c:no');
  const plan = fileWith('plan.json', await split({ ...place, model, parts: 2 }));
  const parts = await Promise.all([0, 1].map((part) => dumped({ ...place, model, plan, part })));
  assert.deepEqual(
    parts.map(({ text }) => text.match(/c\.example\/\w+/g)),
    [['c.example/se'], ['c.example/no']],
  );
});
