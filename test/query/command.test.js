// `mjld query` and the library's `query`: their input, their formats and their failures.
import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { text as textOf } from 'node:stream/consumers';
import { test } from 'node:test';
import { query, UsageError } from '#src/index.js';
import { assertMessage, mjld, shell } from '../helpers/cli.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, quadsOf } from '../helpers/graphs.js';
import { parsed } from '../helpers/suites.js';

const SHOP = { from: join(ROOT, 'samples', 'shop'), model: join(ROOT, 'samples', 'shop.yaml') };
const ON_SHOP = ['query', '--from', SHOP.from, '-m', SHOP.model];
const CITIES = 'SELECT DISTINCT ?city { ?a schema:addressLocality ?city } ORDER BY ?city LIMIT 2';
const XSD = 'http://www.w3.org/2001/XMLSchema#';

async function written(text, format, { options = SHOP, isTTY } = {}) {
  const out = Object.assign(new PassThrough(), { isTTY });
  const result = textOf(out);
  await query(text, options).write(out, { format });
  out.end();
  return result;
}

async function all(items) {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

const AWKWARD = String.raw`SELECT * { VALUES (?a ?b) { ("x,\"y\"\r\n\t<&\\" <urn:a&b>) (UNDEF "é"@fr) (4 "4"^^<urn:t>) } }`;

test('each format of results keeps awkward text as it is', async () => {
  assert.equal(await written(AWKWARD, 'csv'), 'a,b\r\n"x,""y""\r\n\t<&\\",urn:a&b\r\n,é\r\n4,4\r\n');
  assert.equal(await written(AWKWARD), '?a\t?b\n"x,\\"y\\"\\r\\n\\t<&\\\\"\t<urn:a&b>\n\t"é"@fr\n4\t"4"^^<urn:t>\n');
  assert.deepEqual(JSON.parse(await written(AWKWARD, 'json')), {
    head: { vars: ['a', 'b'] },
    results: {
      bindings: [
        { a: { type: 'literal', value: 'x,"y"\r\n\t<&\\' }, b: { type: 'uri', value: 'urn:a&b' } },
        { b: { type: 'literal', value: 'é', 'xml:lang': 'fr' } },
        {
          a: { type: 'literal', value: '4', datatype: `${XSD}integer` },
          b: { type: 'literal', value: '4', datatype: 'urn:t' },
        },
      ],
    },
  });
  assert.deepEqual((await written(AWKWARD, 'xml')).match(/<binding.*?<\/binding>/gs).slice(0, 4), [
    '<binding name="a"><literal>x,"y"&#xD;\n\t&lt;&amp;\\</literal></binding>',
    '<binding name="b"><uri>urn:a&amp;b</uri></binding>',
    '<binding name="b"><literal xml:lang="fr">é</literal></binding>',
    `<binding name="a"><literal datatype="${XSD}integer">4</literal></binding>`,
  ]);
});

test('an empty result has its header, and ASK has its answer', async () => {
  assert.deepEqual(JSON.parse(await written('SELECT ?a { FILTER(false) }', 'json')).results, { bindings: [] });
  assert.equal(await written('SELECT ?a { FILTER(false) }', 'csv'), 'a\r\n');
  assert.deepEqual(JSON.parse(await written('ASK { ?s a schema:Person }', 'json')), { head: {}, boolean: true });
  assert.match(await written('ASK { FILTER(false) }', 'xml'), /<boolean>false<\/boolean>/);
});

test('a terminal gets a table with control characters escaped, and XML refuses them', async () => {
  const text = 'SELECT * { VALUES (?long ?b) { ("\u001b[2J" 1) (UNDEF "é"@fr) } }';
  assert.equal(
    await written(text, undefined, { isTTY: true }),
    'long       b\n---------  ----\n\\u001b[2J  1\n           é@fr\n',
  );
  await assert.rejects(written(text, 'xml'), /\?long has the character U\+001B, which XML cannot hold/);
});

test('a result of many batches is whole in each syntax, and a closed pipe ends it quietly', async () => {
  const lines = Array.from({ length: 12_000 }, (_, _id) => JSON.stringify({ _id, note: `${_id}`.padEnd(100) }));
  const options = { from: fileWith('notes.json', lines.join('\n')), model: 'none' };
  const rows = 'SELECT * { ?s s:note ?o }';
  assert.equal(JSON.parse(await written(rows, 'json', { options })).results.bindings.length, lines.length);
  assert.equal((await written(rows, 'table', { options })).split('\n').length, lines.length + 3);
  const graph = await written('CONSTRUCT WHERE { ?s s:note ?o }', 'jsonld', { options });
  assert.equal(JSON.parse(graph)['@graph'].length, lines.length);
  const { stdout, stderr } = await shell(`mjld query --from ${options.from} -m none '${rows}' | head -1`);
  assert.deepEqual([stdout, stderr], ['?s\t?o\n', '']);
});

test('a graph is the same in every syntax', async () => {
  const text = 'CONSTRUCT WHERE { ?s ?p ?o }';
  const expected = quadsOf(await written(text));
  assert.ok(expected.length > 50);
  for (const extension of ['ttl', 'jsonld', 'rdf']) {
    const out = join(folderWith(), `graph.${extension}`);
    await query(text, SHOP).write(out);
    await assertIsomorphic(await parsed(out), expected);
  }
});

test('the command takes its query as an argument, from a file or from stdin', async () => {
  const cwd = folderWith({ 'cities.rq': CITIES });
  assert.equal((await mjld([...ON_SHOP, CITIES])).stdout, '?city\n"Oban"\n"Porto"\n');
  assert.equal((await mjld([...ON_SHOP, '-f', 'csv'], { input: CITIES })).stdout, 'city\r\nOban\r\nPorto\r\n');
  await mjld([...ON_SHOP, '--file', 'cities.rq', '-o', 'cities.csv'], { cwd });
  assert.equal(readFileSync(join(cwd, 'cities.csv'), 'utf8'), 'city\r\nOban\r\nPorto\r\n');
});

test('bad usage is exit code 2 before anything connects, and no file is written', async () => {
  const cwd = folderWith({ 'q.rq': 'SELECT *\n{ ?s ?p }' });
  for (const [words, message] of [
    [['--file', 'q.rq', '-o', 'out.csv'], /q\.rq, line 2, column 9: } is not expected/],
    [['--file', 'q.rq', '-o', 'q.rq'], /would overwrite/],
    [['q.rq'], /write --file q\.rq/],
    [['--from', '-'], /stdin can be read only once/],
    [[CITIES, '-f', 'cvs'], /unknown format "cvs"/],
    [[CITIES, '--query-memory', 'much'], /--query-memory must be a number/],
    [[...ON_SHOP.slice(1), CITIES, '-o', 'out.ttl'], /cannot be written as ttl/],
  ])
    assertMessage(await mjld(['query', ...words], { cwd, exit: 2 }), message);
  assert.deepEqual(readdirSync(cwd), ['q.rq']);
});

test('the library gives RDF/JS terms, and names the method that suits the query', async () => {
  const rows = await all(query(AWKWARD, SHOP).rows());
  assert.deepEqual(Object.keys(rows[1]), ['a', 'b']);
  assert.deepEqual(
    [rows[0].a.value, rows[0].b.termType, rows[1].a, rows[1].b.language, rows[2].a.datatype.value],
    ['x,"y"\r\n\t<&\\', 'NamedNode', undefined, 'fr', `${XSD}integer`],
  );
  const graph = 'CONSTRUCT WHERE { ?s schema:address ?o }';
  await assertIsomorphic(await all(query(graph, SHOP).quads()), quadsOf(await written(graph)));
  assert.equal(await query('ASK { ?s schema:addressLocality "Oban" }', SHOP).ask(), true);
  await assert.rejects(all(query(graph, SHOP).rows()), /Call quads\(\)/);
  await assert.rejects(all(query('SELECT', SHOP).rows()), UsageError);
});

test('only the first few rejected documents are named', async () => {
  const warnings = [];
  const from = fileWith(
    'boats.json',
    Array.from({ length: 30 }, (_, _id) => JSON.stringify({ _id, built: 'never' })).join('\n'),
  );
  const model = { Boat: { '@collection': 'boats', built: 'Date' } };
  const onWarning = ({ code, message }) => code === 'rejected' && warnings.push(message);
  assert.deepEqual(await all(query('SELECT * { ?s a ?class }', { from, model, strict: true, onWarning }).rows()), []);
  assert.equal(warnings.length, 11);
  assert.match(warnings.at(-1), /^more documents are left out/);
});
