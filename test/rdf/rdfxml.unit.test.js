import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { dump } from '#src/index.js';
import { createRdfXmlParser } from '#src/rdf/parse/rdfxml-parser.js';
import { XmlTokenizer } from '#src/rdf/xml/tokenizer.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { assertIsomorphic, dumped, loaded, loadedTurtle, quadsOf, seeded } from '../helpers/graphs.js';
import { madeUpRdfXml } from '../helpers/made-up-rdfxml.js';
import { parsed, parsedText } from '../helpers/suites.js';

const BASE = 'http://base.example/a/b';
const input = (text) => ({ name: 'in.rdf', stream: [text] });
const withProperties = (body) =>
  `<r:RDF xmlns:r="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e.example/" xmlns="http://h.example/">
<r:Description r:about="http://e.example/s">
${body}</r:Description></r:RDF>`;

function objectsOf(body) {
  const objects = [];
  const parser = createRdfXmlParser('in.rdf', (_, __, object) => objects.push(object), { baseIri: BASE });
  parser.write(withProperties(body));
  parser.end();
  return objects;
}

test('made-up documents give the graph that Oxigraph reads, with or without prefixes on the old attributes', async () => {
  for (let seed = 1; seed <= 150; seed++) {
    const text = madeUpRdfXml(seed);
    // Oxigraph refuses a text that comes in several parts.
    const inOnePart = text.replaceAll('<!-- c -->', '').replaceAll('<![CDATA[<a> & b]]>', '&lt;a> &amp; b');
    const expected = quadsOf(inOnePart, 'rdfxml', { base_iri: BASE });
    await assertIsomorphic(await parsed(input(text), { inputBase: BASE }), expected).catch((error) => {
      throw new Error(`seed ${seed}: ${error.message}\n${text}`);
    });
    const old = madeUpRdfXml(seed, { old: true }).replaceAll('\n', '\r\n');
    assert.equal(await parsedText(input(old)), await parsedText(input(text)));
  }
});

test('the scanner gives the events, lines and errors that saxes alone does, wherever the text is cut or damaged', () => {
  const eventsOf = (pieces, usesScanner) => {
    const events = [];
    let text = '';
    const tag = (...event) => {
      events.push([text, xml.line, ...event]);
      text = '';
    };
    const xml = new XmlTokenizer({ open: tag, close: tag, text: (part) => (text += part) }, usesScanner);
    try {
      for (const piece of pieces) xml.write(piece);
      xml.end();
    } catch (error) {
      events.push([xml.line, error.message]);
    }
    return events;
  };
  const damage = [
    ...'<>&"\'/= \r\n\t\0\x0b\uffff\x85',
    '\r\n',
    ']]>',
    '&no;',
    '&#0;',
    '&#xD800;',
    '&#x110000;',
    '&#X41;',
    '&constructor;',
    ' a="1" a="2"',
    '</q>',
    '<q>',
    '',
  ];
  const random = seeded(1);
  const below = (limit) => Math.floor(random() * limit);
  for (let seed = 1; seed <= 1500; seed++) {
    const characters = [...madeUpRdfXml(seed % 300).replace('"1.0"', seed % 20 ? '"1.0"' : '"1.1"')];
    for (let count = below(3); count > 0; count--)
      characters.splice(below(characters.length), below(2), damage[below(damage.length)]);
    const pieces = [];
    while (characters.length > 0) pieces.push(characters.splice(0, 1 + below(seed % 2 ? 40 : 4000)).join(''));
    assert.deepEqual(eventsOf(pieces, true), eventsOf(pieces, false), pieces.join(''));
  }
});

test('an XML literal keeps its markup, and gains the declarations that it needs', () => {
  const [{ value }] = objectsOf(
    '<e:p r:parseType="Literal">a &amp; <b z="&quot;" e:a="1"><e:i/></b><![CDATA[<]]><e:i xmlns:e="urn:e"><u xmlns=""/></e:i></e:p>',
  );
  assert.equal(
    value,
    'a &amp; <b xmlns="http://h.example/" xmlns:e="http://e.example/" z="&quot;" e:a="1"><e:i></e:i></b>&lt;<e:i xmlns:e="urn:e"><u xmlns=""></u></e:i>',
  );
});

test('a bad IRI or language tag is no syntax error, and a relative base is resolved', () => {
  const [link, text, relative] = objectsOf(
    '<e:p r:resource="my file"/><e:p xml:lang="en_US">x</e:p><e:p xml:base="../c/" r:resource="d"/>',
  );
  assert.deepEqual(
    [link.value, text.language, relative.value],
    ['http://base.example/a/my file', 'en_US', 'http://base.example/c/d'],
  );
});

test('what would be lost is an error that names its line', () => {
  for (const [body, message] of [
    ['<e:p>hello <e:b/></e:p>', /the text "hello"/],
    ['<e:p><e:b/> bye</e:p>', /the text "bye"/],
    ['<e:p r:resource="x">name</e:p>', /the text "name"/],
    ['loose<e:p/>', /the text "loose"/],
    ['<e:p><e:a/><e:b/></e:p>', /has its value already/],
    ['<e:p lang="en">x</e:p>', /"lang" has no prefix/],
    ['<e:p r:about="x"/>', /cannot have rdf:about/],
    ['<x:p/>', /"x" is not declared/],
    ['<e:p r:parseType="Triple"/>', /RDF 1.2/],
    ['<e:p r:ID="a"/><e:q r:ID="a"/>', /used twice/],
    ['<e:p r:parseType="Resource">'.repeat(500), /500 levels/],
  ])
    assert.throws(
      () => objectsOf(body),
      (error) => error.at.file === 'in.rdf' && error.at.line === 3 && message.test(error.message),
      body,
    );
});

test('Oxigraph reads what dump writes, and it loads as the same graph', async () => {
  const [from, again] = [folderWith(), folderWith()];
  await loadedTurtle(
    `<a?x=1&y=é> a ex:T ; ex:text "a < b & ]]> \\r\\n\\t\uff01", " ", "", "hi"@en-GB, "<x>"^^ex:t, 1, true, 1.5 ;
      ex:list (), (1 ("x") [ ex:p <b> ] <b>) ; ex:blank [], [ ex:in [ ex:p 1 ] ], _:shared ;
      <http://o.example/1.größe> 1 ; <http://o.example/a%2Fb> 2 ; rdf:_1 3 .
    <b> ex:blank _:shared . _:shared ex:p 1 .`,
    { to: from },
  );
  const out = join(folderWith(), 'out.rdf');
  await dump({ from, out });
  const text = readFileSync(out, 'utf8');
  const expected = quadsOf((await dumped({ from })).text);
  await assertIsomorphic(quadsOf(text, 'rdfxml'), expected);
  await loaded(text, { to: again });
  await assertIsomorphic(quadsOf((await dumped({ from: again, format: 'rdfxml' })).text, 'rdfxml'), expected);
});

test('a predicate or a character that XML cannot hold rejects its document alone', async () => {
  for (const [fields, message] of [
    [{ 2024: 1 }, /does not end in an XML name/],
    [{ a: { b: ['x\u0001'] } }, /U\+0001/],
    [{ a: '\uffff' }, /U\+FFFF/],
  ]) {
    const documents = [
      { _id: 1, ...fields },
      { _id: 2, a: 'kept' },
    ];
    const from = fileWith('things.json', documents.map((document) => JSON.stringify(document)).join('\n'));
    await assert.rejects(dumped({ from, format: 'rdfxml' }), { name: 'DataError', message });
    const [xml, lines] = [
      await dumped({ from, format: 'rdfxml', onError: 'skip' }),
      await dumped({ from: fileWith('things.json', JSON.stringify(documents[1])) }),
    ];
    await assertIsomorphic(quadsOf(xml.text, 'rdfxml'), quadsOf(lines.text));
  }
});
