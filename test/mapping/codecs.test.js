import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { Parser } from 'n3';
import { load, schema } from '#src/index.js';
import { deserialize } from 'bson';
import { documentsIn } from '#src/bson/read.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const GSP = 'http://www.opengis.net/ont/geosparql#';
const XSD = 'http://www.w3.org/2001/XMLSchema#';

const modelOf = (field) =>
  fileWith(
    'm.yaml',
    `'@base': https://t.example\nT:\n  '@collection': t\n  '@iri': 'https://t.example/{_id}'\n  '@context': 'https://t.example/T'\n  v: ${field.replace(/^\{(?!'@context')/, "{'@context': {}, ").replace("'@context': {", "'@context': {'@id': 'https://t.example/v', ")}\n`,
  );
const sourceOf = (values) =>
  fileWith('t.json', values.map((v, index) => JSON.stringify({ _id: `d${index}`, v })).join('\n'));
const graphOf = (objects) =>
  fileWith(
    'in.ttl',
    `@prefix xsd: <${XSD}> . @prefix gsp: <${GSP}> .\n${objects.map((object, index) => `<https://t.example/d${index}> a <https://t.example/T> ; <https://t.example/v> ${object} .`).join('\n')}`,
  );

async function written(field, values, options) {
  const { text, counts } = await dumped({ from: sourceOf(values), model: modelOf(field), ...options });
  const objects = new Parser().parse(text).filter(({ predicate }) => predicate.value.endsWith('/v'));
  return {
    text,
    counts,
    literals: objects.map(({ object }) => `${object.value} ${object.datatype?.value.split('#')[1]}`),
  };
}

async function stored(field, input, options) {
  const to = folderWith();
  const { counts } = await load({ input, model: modelOf(field), to, ...options });
  const files = readdirSync(to, { recursive: true }).map((name) => join(to, name));
  const documents = [...documentsIn(readFileSync(files.find((name) => name.endsWith('t.bson'))))];
  return { counts, files, values: documents.map((bytes) => deserialize(bytes).v) };
}

async function assertTrip(field, values, literals) {
  const result = await written(field, values);
  assert.deepEqual([result.literals, result.counts], [literals, {}]);
  const back = await stored(field, fileWith('in.nq', result.text));
  assert.deepEqual([back.values, back.counts], [values, {}]);
}

test('a @format implies its datatype, and spells the text both ways', async () => {
  for (const [format, text, literal] of [
    ['M/d/yyyy', '3/22/2015', '2015-03-22 date'],
    ['yyyyMMdd', '20200229', '2020-02-29 date'],
    ['dd.MM.yyyy HH:mm', '22.03.2015 15:02', '2015-03-22T15:02:00 dateTime'],
    ['yyyy-MM-ddTHH:mm:ss.SSSX', '2015-03-22T15:02:10.500-08', '2015-03-22T15:02:10.5-08:00 dateTime'],
    ["H'h'mm xx", '9h05 +0530', '09:05:00+05:30 time'],
    ['HHmmssXXX', '150200Z', '15:02:00Z time'],
    ['MM/yyyy', '03/2015', '2015-03 gYearMonth'],
    ['yyyy X', '2015 -08', '2015-08:00 gYear'],
    ['d.M.', '1.5.', '--05-01 gMonthDay'],
    ['ja|nein', 'nein', 'false boolean'],
  ])
    await assertTrip(`{type: String, '@format': "${format}"}`, [text], [literal]);
});

test('text that does not fit its @format stays a plain string, and is counted', async () => {
  const [field, values] = ["{type: String, '@format': dd/MM/yyyy}", ['30/02/2020', '2020-02-03', '03/02/2020\n']];
  const { text, literals, counts } = await written(field, values);
  assert.deepEqual([literals, counts['ill-typed'].total], [values.map((value) => `${value} string`), 3]);
  assert.deepEqual((await stored(field, fileWith('in.nq', text))).values, values);
  await assert.rejects(written(field, values, { strict: true }), /datatype/);
});

test('load counts what a @format cannot hold, and refuses what it cannot spell', async () => {
  const field = "{type: String, '@format': 'dd/MM/yyyy HH:mm'}";
  const { values, counts } = await stored(
    field,
    graphOf(['"2020-02-03T04:05:06+01:00"^^xsd:dateTime', '"2020-02-03"^^xsd:date']),
  );
  assert.deepEqual(
    [values, counts.offset.total, counts.precision.total],
    [['03/02/2020 04:05', '03/02/2020 00:00'], 1, 2],
  );
  for (const object of ['"2020"^^xsd:gYear', '"12020-02-03"^^xsd:date', '"2020-02-30"^^xsd:date', '2020'])
    await assert.rejects(stored(field, graphOf([object])), /@format/);
});

test('a bad pattern or datatype is refused with its place and a remedy', async () => {
  for (const [field, message] of [
    ["{type: String, '@format': DD/MM/YYYY}", /has DD.*Use yyyy/],
    ["{type: String, '@format': dd/mm/yyyy}", /MM is the month/],
    ["{type: String, '@format': '#,##0.00'}", /number pattern/],
    ["{type: String, '@format': Y|Y}", /as in Y\|N/],
    ["{'@context': {'@type': xsd:date}, type: String, '@format': 'HH:mm'}", /spells an xsd:time, not xsd:date/],
    ["{'@context': {'@language': en}, type: String, '@format': Y|N}", /language/],
    ["{'@context': {'@type': xsd:string}, type: GeoJSON}", /gsp:wktLiteral/],
  ])
    await assert.rejects(written(field, ['x']), (error) => {
      assert.match(error.message, message);
      assert.match(error.message, /m\.yaml, line 6/);
      return error.name === 'UsageError';
    });
});

const RING = JSON.parse('[[0,0],[4,0],[4,4.5],[0,0]]');
const POINT = { type: 'Point', coordinates: [-5.476, 1e-7] };
const GEOMETRIES = [
  [POINT, 'POINT(-5.476 1e-7)'],
  [{ type: 'Point', coordinates: [1, 2, 3] }, 'POINT Z (1 2 3)'],
  [{ type: 'MultiPoint', coordinates: RING.slice(2) }, 'MULTIPOINT((4 4.5), (0 0))'],
  [{ type: 'LineString', coordinates: RING.slice(2).map((at) => [...at, 9]) }, 'LINESTRING Z (4 4.5 9, 0 0 9)'],
  [{ type: 'MultiLineString', coordinates: [RING.slice(2)] }, 'MULTILINESTRING((4 4.5, 0 0))'],
  [{ type: 'Polygon', coordinates: [RING] }, 'POLYGON((0 0, 4 0, 4 4.5, 0 0))'],
  [{ type: 'MultiPolygon', coordinates: [[RING]] }, 'MULTIPOLYGON(((0 0, 4 0, 4 4.5, 0 0)))'],
  [{ type: 'GeometryCollection', geometries: [POINT] }, 'GEOMETRYCOLLECTION(POINT(-5.476 1e-7))'],
  [{ type: 'Polygon', coordinates: [] }, 'POLYGON EMPTY'],
  [{ type: 'GeometryCollection', geometries: [] }, 'GEOMETRYCOLLECTION EMPTY'],
];
const wkt = (text) => `"${text}"^^gsp:wktLiteral`;

test('every kind of geometry goes both ways, as WKT or as GeoJSON', async () => {
  const values = GEOMETRIES.map(([geometry]) => geometry);
  await assertTrip(
    '{type: GeoJSON}',
    values,
    GEOMETRIES.map(([, text]) => `${text} wktLiteral`),
  );
  await assertTrip(
    "{'@context': {'@type': gsp:geoJSONLiteral}, type: GeoJSON}",
    values,
    values.map((value) => `${JSON.stringify(value)} geoJSONLiteral`),
  );
  assert.match(await schema({ model: modelOf('{type: GeoJSON}'), as: 'shacl' }), /wktLiteral/);
});

test('only the members of a geometry are written', async () => {
  const values = [
    { ...POINT, owner: 'hidden' },
    { type: 'GeometryCollection', geometries: [{ ...POINT, owner: 'hidden' }] },
    { type: 'Point', coordinates: [1, 'hidden'] },
    { type: 'Feature', geometry: POINT, owner: 'hidden' },
    { ...POINT, crs: { type: 'name', properties: { name: 'EPSG:27700' } } },
  ];
  for (const type of ['wktLiteral', 'geoJSONLiteral']) {
    const { text, counts } = await written(`{'@context': {'@type': gsp:${type}}, type: GeoJSON}`, values);
    assert.deepEqual([text.includes('hidden'), counts.unmapped.total, counts.withheld.total], [false, 2, 3]);
  }
});

test('load reads the spellings of WKT, and refuses what is no GeoJSON', async () => {
  const spellings = [
    '<http://www.opengis.net/def/crs/OGC/1.3/CRS84> Point( -5.476  +1E-7 )',
    'pointz(1 2 3)',
    'MULTIPOINT (4 4.5,0 0)',
  ];
  assert.deepEqual(
    (await stored('{type: GeoJSON}', graphOf(spellings.map(wkt)))).values,
    GEOMETRIES.slice(0, 3).map(([geometry]) => geometry),
  );
  for (const [object, message] of [
    [wkt('<http://www.opengis.net/def/crs/EPSG/0/4326> POINT(1 2)'), /reference system/],
    [wkt('POINT(1 91)'), /no longitude and latitude/],
    [wkt('POINT M (1 2 3)'), /measures/],
    [wkt('POINT(1 2) x'), /expected the end/],
    [wkt('POLYGON((0 0, 1 0, 1 1, 0 1))'), /end where it starts/],
    [wkt('GEOMETRYCOLLECTION('.repeat(9000)), /not WKT/],
    [wkt('POINT EMPTY'), /2dsphere/],
    [wkt('LINESTRING(1 1, 1 1)'), /2dsphere/],
    ['"{"^^gsp:geoJSONLiteral', /not JSON/],
    ['[ a gsp:Geometry ]', /cast to GeoJSON/],
  ])
    await assert.rejects(stored('{type: GeoJSON, index: true}', graphOf([object])), message);
});

test('index: true makes a 2dsphere index, on a server and in a folder', async () => {
  const field = '{type: GeoJSON, index: true}';
  const input = graphOf(GEOMETRIES.slice(0, -2).map(([, text]) => wkt(text)));
  const { files } = await stored(field, input);
  const { indexes } = JSON.parse(
    readFileSync(
      files.find((name) => name.endsWith('t.metadata.json')),
      'utf8',
    ),
  );
  assert.deepEqual(indexes.at(-1).key, { v: '2dsphere' });
  const target = await server.database({});
  await load({ ...target, input, model: modelOf(field) });
  const near = server.client
    .db(target.db)
    .collection('t')
    .find({ v: { $near: { $geometry: POINT } } });
  assert.equal((await near.toArray()).length, 8);
});

test('under --lossless both are plain fields', async () => {
  for (const [field, value] of [
    ['{type: GeoJSON}', { ...POINT, name: 'a' }],
    ["{type: String, '@format': Y|N}", 'Y'],
  ]) {
    const { text } = await written(field, [value], { lossless: true });
    assert.doesNotMatch(text, /wktLiteral|boolean/);
    assert.deepEqual((await stored(field, fileWith('in.nq', text), { lossless: true })).values, [value]);
  }
});
