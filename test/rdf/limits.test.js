// Input at and past the limits. It is large, so these are not among the unit tests.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { load, schema } from '#src/index.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { parsedText } from '../helpers/suites.js';

const xml = (body, head = '') =>
  `${head}<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="http://a.example/">\n<rdf:Description rdf:about="http://a.example/s"><a:p>${body}</a:p></rdf:Description></rdf:RDF>\n`;

test('each limit gives a clear refusal', async () => {
  const laughs = Array.from({ length: 12 }, (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`).join(
    '',
  );
  await assert.rejects(
    parsedText(fileWith('a.rdf', xml('&e12;', `<!DOCTYPE rdf:RDF [<!ENTITY e0 "ha">${laughs}]>`))),
    /expands past/,
  );
  await assert.rejects(parsedText(fileWith('a.jsonld', `${'{"a:b":'.repeat(600)}1${'}'.repeat(600)}`)), /500 levels/);
  await assert.rejects(parsedText(fileWith('a.ttl', `<a:s> <a:p> ${'('.repeat(20_000)}`)), /10000 levels/);
  const aliases = Array.from(
    { length: 9 },
    (_, level) => `a${level + 1}: &a${level + 1} [${Array(9).fill(`*a${level}`)}]`,
  );
  await assert.rejects(schema({ model: fileWith('m.yaml', `a0: &a0 [x]\n${aliases.join('\n')}`) }), /aliases/);
  const endless = function* (start) {
    yield start;
    for (let megabytes = 0; megabytes < 200; megabytes++) yield Buffer.alloc(1 << 20, 'x');
  };
  await assert.rejects(parsedText({ name: 'a.nq', stream: endless('<a:s> <a:p> "') }), /longer than 128 MB/);
  await assert.rejects(parsedText({ name: 'a.jsonld', stream: endless('{"a:p": "') }), /larger than 64 MB/);
});

test('JSON-LD past the size that can be buffered loads node by node', async () => {
  const text = 'x'.repeat(100_000);
  const from = fileWith(
    't.bson',
    Buffer.concat(Array.from({ length: 700 }, (_, _id) => BSON.serialize({ _id, text }))),
  );
  const input = fileWith('a.jsonld', (await dumped({ from, format: 'jsonld' })).text);
  assert.equal((await load({ input, to: folderWith(), dryRun: true })).documents, 700);
});
