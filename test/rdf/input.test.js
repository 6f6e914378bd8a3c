// Files as people have them, cut anywhere.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import jsonld from 'jsonld';
import { BSON } from 'mongodb';
import { objectText } from '#src/graph/print.js';
import { load, schema } from '#src/index.js';
import { FLAGS, GRAPH_NAME, TERM } from '#src/rdf/blocks/block.js';
import { EMPTY_LINE, readPlainLines, UNSURE_LINE } from '#src/rdf/parse/line-kernel.js';
import { LineParser } from '#src/rdf/parse/line-parser.js';
import { DATA, fileWith, folderWith, NEEDS_DATA } from '../helpers/files.js';
import { assertIsomorphic, dumped, folderContents, loaded, quadsOf } from '../helpers/graphs.js';
import { parsed, parsedText } from '../helpers/suites.js';
import { scaled } from '../helpers/scale.js';

const TRIPLE = '<http://a.example/s> <http://a.example/p> "café" .\n';
const xml = (body, head = '') =>
  `${head}<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="http://a.example/">\n<rdf:Description rdf:about="http://a.example/s"><a:p>${body}</a:p></rdf:Description></rdf:RDF>\n`;
const TEXTS = {
  nq: TRIPLE,
  ttl: '@prefix a: <http://a.example/> .\na:s a:p "café" .\n',
  jsonld: '{"@context": {"p": "http://a.example/p"},\n"@id": "http://a.example/s", "p": "café"}\n',
  rdf: xml('café'),
};

test('a byte order mark, CRLF, UTF-16, gzip or a wrong name changes nothing', async () => {
  for (const [extension, text] of Object.entries(TEXTS)) {
    const utf16 = Buffer.from(`\ufeff${text}`, 'utf16le');
    const contents = [
      `\ufeff${text}`,
      text.replaceAll('\n', '\r\n'),
      utf16,
      Buffer.from(utf16).swap16(),
      Buffer.from(text, 'utf16le'),
      gzipSync(text),
    ];
    const names = [`A B.${extension.toUpperCase()}`, 'a.owl', 'a.n3', 'a.json', 'a.txt', 'a', 'a.ttl', 'a.nq'];
    for (const file of [
      ...contents.map((content) => fileWith(`a.${extension}`, content)),
      ...names.map((name) => fileWith(name, text)),
    ]) {
      assert.equal(await parsedText(file), TRIPLE, `${extension} as ${file}`);
    }
    assert.equal(await parsedText(fileWith(`empty.${extension}`, '')), '');
  }
});

test('bytes that are not UTF-8 are never replaced: the message names the line and --encoding', async () => {
  for (const [extension, text] of Object.entries(TEXTS)) {
    const file = fileWith(`a.${extension}`, Buffer.from(text, 'latin1'));
    await assert.rejects(parsedText(file), new RegExp(`line ${extension === 'nq' ? 1 : 2}: .*--encoding`));
    assert.equal(await parsedText(file, { encoding: 'latin1' }), TRIPLE);
  }
  const from = fileWith('t.json', Buffer.from('{"_id": 1}\n{"_id": 2, "v": "café"}\n', 'latin1'));
  await assert.rejects(dumped({ from }), /line 2: .*--encoding/);
  assert.match((await dumped({ from, encoding: 'latin1' })).text, /"café"/);
  const model = fileWith('m.yaml', Buffer.from('T:\n  café: String\n', 'latin1'));
  await assert.rejects(schema({ model }), /line 2: .*--encoding/);
  assert.match(await schema({ model, encoding: 'latin1' }), /"café"/);
});

test('a web page is called that', async () => {
  const page = fileWith('data.ttl', '<!DOCTYPE html>\n<html><body>Not found</body></html>');
  for (const run of [
    () => parsedText(page),
    () => dumped({ from: page }),
    () => schema({ model: page }),
    () => dumped({ from: page, context: page }),
  ])
    await assert.rejects(run, /web page/);
});

test('RDF/XML reads its declared encoding, CDATA and internal entities, and never an external one', async () => {
  assert.equal(
    await parsedText(
      fileWith('a.rdf', Buffer.from(xml('café', '<?xml version="1.0" encoding="ISO-8859-1"?>'), 'latin1')),
    ),
    TRIPLE,
  );
  assert.equal(
    await parsedText(
      fileWith('a.rdf', xml('<![CDATA[c]]>&b;', '<!DOCTYPE rdf:RDF [<!ENTITY a "fé"><!ENTITY b "a&a;">]>')),
    ),
    TRIPLE,
  );
  await assert.rejects(
    parsedText(fileWith('a.rdf', xml('&a;', `<!DOCTYPE rdf:RDF [<!ENTITY a SYSTEM "file://${fileWith('b', 'x')}">]>`))),
    /external/,
  );
  await assert.rejects(parsedText(fileWith('a.rdf', xml('x').slice(0, -12))), /syntax error/);
});

test('input cut at any byte gives the same triples, or the same error', async () => {
  const outcome = (stream) => parsedText({ name: 'a', stream }).catch((error) => error.message);
  // The reader looks at the first 4 KB in one piece, so the cuts must come after them.
  const texts = Object.values(TEXTS).map((text) => text.replace('\n', `\n${' '.repeat(4096)}`).replace('é', 'é😀'));
  const padded = [...texts.slice(1), `#${' '.repeat(4096)}\n${TRIPLE}${TRIPLE}`];
  // Without this check, a reader that refused everything in the same words would pass.
  for (const text of padded) assert.match(await parsedText({ name: 'a', stream: [Buffer.from(text)] }), / \.\n$/);
  for (const bytes of padded.flatMap((text) => [
    Buffer.from(text),
    Buffer.from(text.slice(0, -4)),
    Buffer.from(text, 'latin1'),
    Buffer.from(`\ufeff${text}`, 'utf16le'),
  ])) {
    const whole = await outcome([bytes]);
    for (let cut = bytes.length - 60; cut < bytes.length; cut++)
      assert.equal(await outcome([bytes.subarray(0, cut), bytes.subarray(cut)]), whole);
    assert.equal(await outcome([...bytes].map((byte) => Buffer.of(byte))), whole);
  }
});

test('the kernel for lines agrees with N3.Parser, on good lines and damaged ones', () => {
  const term = fc.constantFrom(
    '<a:b>',
    '<http://é.example/\\u0041>',
    '<rel>',
    '<a:b c>',
    '<a+1.-:an/iri/that/is/longer/than/two/vectors#é>',
    '<a:genid/>',
    '<a:genid/1>',
    '_:A_label-of_more_than_16_bytes',
    '"a text of more than sixteen bytes\\t\\b\\f\\r\\"\\\'\\\\\\u007F\\u07ff\\uFFFD"',
    '_:b1',
    '_:a.b',
    '_:-',
    '"x"',
    '"\\n\\u00e9\\U0001F600"',
    '"\\ud800"',
    '"\\q"',
    '"x"@en-GB',
    '"x"@toolongsubtag',
    '"x"@en--ltr',
    '"1"^^<a:t>',
    '"1"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>',
  );
  const good = fc
    .tuple(
      fc.constantFrom('<a:s>', '_:s'),
      fc.constantFrom('<a:p>', '<a:q>'),
      term,
      fc.constantFrom('', '<a:g>', '_:g'),
      fc.constantFrom('.', '. # note', '.\r', ''),
    )
    .map((parts) => parts.join(' '));
  const damaged = fc
    .tuple(
      good,
      fc.nat(70),
      fc.constantFrom('', ' ', '\t', '"', '<', '>', '\\', '.', '#', '@', '^', '\r', '\0', ...'{|}`-_é', '\x01'),
      fc.nat(1),
    )
    .map(([line, at, text, cut]) => line.slice(0, at) + text + line.slice(at + cut));
  const read = (bytes, format, options, usesKernel) => {
    const chunk = { bytes, format, fileNumber: 3, stopAtError: false };
    const { block, badLines, lines, otherGraphs, usesDefaultGraph } = new LineParser(options, usesKernel).parse(chunk);
    const termOf = (term) => [
      block.text(term),
      ...block.terms.subarray(term * TERM, term * TERM + 3),
      block.terms[term * TERM + FLAGS],
    ];
    const triples = Array.from({ length: block.tripleCount }, (_, triple) => [
      ...[block.subject(triple), block.predicate(triple), block.object(triple)].map(termOf),
      objectText(block, triple),
    ]);
    const graphs = Array.from({ length: block.termCount }, (_, term) => term).filter((term) =>
      block.has(term, GRAPH_NAME),
    );
    return [
      triples,
      graphs.map(termOf).sort(),
      badLines.map(({ line, detail }) => [line, detail]),
      lines,
      otherGraphs,
      usesDefaultGraph,
    ];
  };
  const property = fc.property(
    fc.array(fc.oneof(good, damaged), { maxLength: 5 }),
    fc.constantFrom('nquads', 'ntriples'),
    fc.constantFrom({}, { genid: 'a:genid/' }, { graph: 'a:g' }, { keepGraphs: 'labelled' }),
    (lines, format, options) => {
      // One byte stands for a byte that is not UTF-8.
      const bytes = Buffer.from(`${lines.join('\n')}\n`).map((byte) => (byte === 1 ? 0xff : byte));
      assert.deepEqual(read(bytes, format, options, true), read(bytes, format, options, false));
    },
  );
  fc.assert(property, { seed: 7, numRuns: scaled(3000) });
});

test('the kernel reads a plain line itself', () => {
  const { block, notes } = readPlainLines(Buffer.from(`${TRIPLE}\n<a:s> <a:p> 1 .\n`), 1, true);
  assert.deepEqual([objectText(block, 0), ...notes], ['"café"', -1, EMPTY_LINE, UNSURE_LINE]);
});

test('a relative IRI resolves against --input-base, or against --base with a warning', async () => {
  const subject = async (options) => {
    const to = folderWith();
    const { warnings } = await loaded('<s> <p> 1 .', { to, ...options });
    return [BSON.deserialize(folderContents(to).resources[0])._id, warnings.map(({ code }) => code)];
  };
  assert.deepEqual(await subject({ inputBase: 'http://i.example/a/' }), ['http://i.example/a/s', []]);
  assert.deepEqual(await subject({ base: 'http://b.example' }), ['http://b.example/s', ['relative-iri']]);
});

test('a remote context is fetched only when allowed, or served from disk', async (t) => {
  const context = '{"@context": {"p": "http://a.example/p"}}';
  let requests = 0;
  const web = createServer((_, response) =>
    response.setHeader('content-type', 'application/ld+json').end(++requests && context),
  ).listen(0, '127.0.0.1');
  t.after(() => web.close());
  await once(web, 'listening');
  const url = `http://127.0.0.1:${web.address().port}/context`;
  const file = fileWith('a.ndjson', `{"@context": "${url}", "@id": "http://a.example/s", "p": "café"}\n`.repeat(2));
  await assert.rejects(parsedText(file), /--allow-remote-contexts/);
  assert.equal(await parsedText(file, { contextMap: { [url]: fileWith('c.json', context) } }), TRIPLE + TRIPLE);
  assert.equal(requests, 0);
  assert.equal(await parsedText(file, { allowRemoteContexts: true }), TRIPLE + TRIPLE);
  assert.equal(requests, 1);
});

test("schema.org's context works offline, and means what the published one does", NEEDS_DATA, async () => {
  const { '@context': published } = JSON.parse(readFileSync(join(DATA, 'rdf', 'schemaorg', 'schemaorgcontext.jsonld')));
  const properties = Object.keys(published).filter((term) => /^[a-z]/.test(term) && published[term]['@id']);
  const fields = {
    id: 'http://a.example/s',
    type: 'Person',
    ...Object.fromEntries(properties.map((term) => [term, 'http://a.example/v'])),
  };
  const expected = await jsonld.toRDF({ '@context': published, ...fields }, { format: 'application/n-quads' });
  await assertIsomorphic(
    await parsed(fileWith('a.jsonld', JSON.stringify({ '@context': 'https://schema.org', ...fields }))),
    quadsOf(expected),
  );
});

test('load --embedded-context stores the context with each document', async () => {
  const to = folderWith();
  await load({ input: fileWith('things.jsonld', TEXTS.jsonld), to, embeddedContext: true });
  assert.deepEqual(BSON.deserialize(folderContents(to).things[0])['@context'], { p: 'http://a.example/p' });
  assert.equal((await dumped({ from: to, embeddedContext: true })).text, TRIPLE);
});

test('a relative IRI in JSON-LD gets the warning too', async () => {
  const warningsOf = async (id) =>
    (await loaded(JSON.stringify({ '@id': id, 'http://x.example/p': 1 }), { to: folderWith() })).warnings;
  assert.match((await warningsOf('#me'))[0].message, /--input-base/);
  assert.deepEqual(await warningsOf('http://example.org/me'), []);
});
