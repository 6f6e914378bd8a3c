import assert from 'node:assert/strict';
import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { BSON } from 'mongodb';
import { findTool } from '../../scripts/find-program.js';
import * as library from '#src/index.js';
import { assertMessage, mjld, shell, start } from '../helpers/cli.js';
import { fileWith, folderWith } from '../helpers/files.js';
import { dumped, loaded } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const TOOLS = { skip: !findTool('mongodump') && "MongoDB's database tools are not installed" };
const textOf = async (options) => (await dumped(options)).text;
const numbered = (count, more) => Array.from({ length: count }, (_, _id) => ({ _id, ...more }));

async function tool(name, ...words) {
  const { code, stderr } = await start(findTool(name), ['--uri', server.uri, ...words]).done;
  assert.equal(code, 0, stderr);
}

async function mongodump({ db }, flag, ...words) {
  const path = join(folderWith(), 'dump');
  await tool('mongodump', '--db', db, `${flag}=${path}`, ...words);
  return path;
}

test('any name comes from mongodump, and goes back through --to and mongorestore', TOOLS, async () => {
  const names = [
    'oplog',
    'order items',
    'a+b',
    'a b',
    '50%25',
    "é/(x)*'~",
    'x.metadata',
    'n'.repeat(240),
    `${'é'.repeat(60)}+ %41`,
  ];
  const source = await server.database(Object.fromEntries(names.map((name) => [name, [{ _id: 1, name }]])));
  const expected = await textOf(source);
  const out = await mongodump(source, '--out');
  for (const from of [out, await mongodump(source, '--out', '--gzip'), await mongodump(source, '--archive')])
    assert.equal(await textOf({ from }), expected);
  assert.equal(
    await textOf({ from: join(out, source.db, 'order+items.bson') }),
    await textOf({ ...source, collections: ['order items'] }),
  );

  const to = folderWith();
  for (let round = 0; round < 2; round++) await loaded(expected, { to });
  const dataIn = (folder) => readdirSync(folder).filter((name) => /(?<!^mjld\.model)\.bson$/.test(name));
  assert.deepEqual(dataIn(to), dataIn(join(out, source.db)));
  assert.equal(await textOf({ from: to }), expected);
  const target = await server.database();
  await tool('mongorestore', '--db', target.db, to);
  assert.deepEqual(await server.contents(target), await server.contents(source));
});

test('the oplog beside the databases is no collection', async () => {
  const from = folderWith({
    'oplog.bson': BSON.serialize({ _id: 'log' }),
    'shop/oplog.bson': BSON.serialize({ _id: 'own', a: 1 }),
  });
  assert.match(await textOf({ from }), /^(.*oplog\/own.*\n)+$/);
});

test('files with the earlier escapes are read, and renamed when they are written', async () => {
  const json = (name, ...ids) => [`${name}.json`, ids.map((_id) => JSON.stringify({ _id, name })).join('\n')];
  const rdf = (...files) => textOf({ from: folderWith(Object.fromEntries(files)) });
  const to = folderWith({
    'a+b.bson': BSON.serialize({ _id: 1, name: 'a+b' }),
    'a b.bson': BSON.serialize({ _id: 1, name: 'a b' }),
  });
  assert.equal(await textOf({ from: to }), await rdf(json('a+b', 1), json('a b', 1)));
  await loaded(await rdf(json('a b', 2)), { to });
  assert.equal(await textOf({ from: to }), await rdf(json('a+b', 1), json('a b', 1, 2)));
  assert.ok(readdirSync(to).includes('a%2Bb.bson') && !readdirSync(to).includes('a b.bson'));
});

test('a load into a full folder finds each stored document', async () => {
  const rdf = (documents) => textOf({ from: fileWith('t.json', JSON.stringify(documents)) });
  const to = folderWith();
  await loaded(await rdf(numbered(3000, { a: 1 })), { to });
  await loaded(await rdf(numbered(3100, { b: 2 })), { to });
  assert.equal(
    await textOf({ from: to }),
    await rdf(numbered(3100).map(({ _id }) => ({ _id, ...(_id < 3000 && { a: 1 }), b: 2 }))),
  );
});

test('a time series and a view are said to need a server', TOOLS, async () => {
  const source = await server.database({ plain: numbered(2, { a: 1 }) });
  const db = server.client.db(source.db);
  await (await db.createCollection('heat', { timeseries: { timeField: 'at' } })).insertOne({ at: new Date(0) });
  await db.createCollection('seen', { viewOn: 'plain', pipeline: [] });
  const [folder, viewless] = [await mongodump(source, '--out'), join(await mongodump(source, '--out'), source.db)];
  // Where later tools put the buckets.
  renameSync(join(viewless, 'system.buckets.heat.bson'), join(viewless, 'heat.bson'));
  for (const from of [folder, viewless, await mongodump(source, '--archive')]) {
    assert.equal(await textOf({ from }), await textOf({ ...source, collections: ['plain'] }));
    await assert.rejects(
      dumped({ from, collections: ['heat'] }),
      /heat in .* is a time series, which must be read from a server/,
    );
    await assert.rejects(dumped({ from, collections: ['seen'] }), /is a view/);
  }
  const from = await mongodump(source, '--out', '--viewsAsCollections');
  assert.equal(
    await textOf({ from, collections: ['seen'] }),
    await textOf({ from: fileWith('seen.json', JSON.stringify(numbered(2, { a: 1 }))) }),
  );
});

test('an archive is read from a file or a pipe, gzipped or not', TOOLS, async () => {
  const wide = { text: 'x'.repeat(3000) };
  const source = await server.database({ a: numbered(700, wide), b: numbered(700, wide), empty: [] });
  const expected = await textOf(source);
  const packed = await mongodump(source, '--archive', '--gzip');
  assert.equal(await textOf({ from: packed }), expected);
  assert.equal(await textOf({ from: packed, collections: ['b'] }), await textOf({ ...source, collections: ['b'] }));
  assert.match((await mjld(['init', '--from', packed, '-c', 'b', '-o', '/dev/null'])).stderr, /\bb\b|class/);
  assert.equal((await mjld(['dump', '--from', '/dev/stdin'], { input: readFileSync(packed) })).stdout, expected);
  const piped = await shell(
    `"${findTool('mongodump')}" --quiet --uri "${server.uri}" --db ${source.db} --archive | mjld dump --from -`,
  );
  assert.equal(piped.stdout, expected);
  assertMessage(await mjld(['dump', '--from', '-'], { exit: 1 }), /stdin: it is empty/);

  await server.database({ other: numbered(1) });
  const from = join(folderWith(), 'all');
  await tool('mongodump', `--archive=${from}`);
  await assert.rejects(dumped({ from }), /holds the databases db.*Choose one with --db/);
  await assert.rejects(dumped({ from, db: 'absent' }), /but not absent/);
  assert.equal(await textOf({ from, db: source.db }), expected);
});

test('an archive that is cut or changed never gives other data', TOOLS, async () => {
  const source = await server.database({ a: numbered(2, { text: 'sound' }), b: numbered(1) });
  const expected = await textOf(source);
  const bytes = readFileSync(await mongodump(source, '--archive'));
  const read = (content) => textOf({ from: fileWith('dump', content) });
  for (let at = 4; at < bytes.length; at += 3) {
    await assert.rejects(read(bytes.subarray(0, at)), new RegExp(`dump: at byte ${at}\\b.*cut short`));
    const changed = Buffer.from(bytes);
    changed[at] ^= 1;
    await read(changed).then(
      (text) => assert.equal(text, expected, `byte ${at}`),
      (error) => assert.ok(error instanceof library.MjldError, error),
    );
  }
  await assert.rejects(
    read(Buffer.from(bytes.toString('latin1').replace('sound', 'wound'), 'latin1')),
    /at byte \d+, in db\d+\.a, .*checksum/,
  );
  await assert.rejects(read(gzipSync(bytes).subarray(0, -3)), /dump: the gzip data is damaged or cut short/);
});

test("mongoexport's forms are read, from a pipe too", TOOLS, async () => {
  const source = await server.database({
    t: numbered(3, { at: new Date(5), big: 2n ** 60n, odd: NaN, text: "it's /* { // `" }),
  });
  for (const words of [[], ['--pretty'], ['--jsonArray', '--jsonFormat=canonical']]) {
    const file = join(folderWith(), 'out');
    await tool('mongoexport', '--db', source.db, '-c', 't', '--out', file, ...words);
    assert.equal(
      (await mjld(['dump', '--from', '-', '-c', 't'], { input: readFileSync(file) })).stdout,
      await textOf(source),
    );
  }
});

test("the shells' spellings give the values that they stand for", async () => {
  const hex = '0123456789abcdef01234567';
  const uuid = '01234567-89ab-cdef-0123-456789abcdef';
  const spellings = [
    [new BSON.ObjectId(hex), `ObjectId("${hex}")`, `new ObjectId( '${hex}' )`],
    [
      new Date(86_400_000),
      'ISODate("1970-01-02T00:00:00Z")',
      "ISODate('1970-01-02')",
      'ISODate("1970-01-02 00:00")',
      'Date( 86400000 )',
    ],
    [2n ** 53n + 1n, 'NumberLong(9007199254740993)', "Long('9007199254740993')"],
    [-7, 'NumberInt(-7)', 'Int32("-7")', '-7'],
    [new BSON.Double(2), 'Double(2)'],
    [BSON.Decimal128.fromString('1.10'), 'NumberDecimal("1.10")', "Decimal128('1.10')"],
    [new BSON.UUID(uuid), `UUID("${uuid}")`],
    [
      new BSON.Binary(Buffer.of(0, 255), 128),
      'BinData(128,"AP8=")',
      'HexData(128, "00ff")',
      "Binary.createFromBase64('AP8=', 128)",
      'Binary(Buffer.from("00ff", "hex"), 128)',
    ],
    [new BSON.Timestamp({ t: 4e9, i: 2 }), 'Timestamp(4000000000, 2)', 'Timestamp({ t: 4000000000, i: 2 })'],
    [[NaN, Infinity, -Infinity, null, true], '[NaN, +Infinity, -Infinity, null, true,]'],
    [new BSON.BSONRegExp('["/}]\\/\'', 'i'), '/["/}]\\/\'/i'],
    ['}"\'\n\x1b', "'}\"\\'\\n' +\n '\\x1B'", '`}"\'\\n\\u001b`'],
    [[new BSON.MinKey(), new BSON.MaxKey()], "[MinKey, // it's }\n MaxKey() /* ] */]"],
    [{ $ref: 'c', $id: 1 }, 'DBRef("c", 1)'],
    [new BSON.Code('f()'), "Code('f()')"],
  ].flatMap(([value, ...texts]) => texts.map((text) => ({ value, text })));
  const expected = await textOf({
    from: fileWith('t.bson', Buffer.concat(spellings.map(({ value }, _id) => BSON.serialize({ _id, é: value })))),
  });
  const documents = spellings.map(({ text }, id) => `/* ${id} */\n{ '_id': ${id}, é: ${text} }`);
  for (const text of [documents.join('\n'), `[\n${documents.join(',\n')}\n]`])
    assert.equal(await textOf({ from: fileWith('t.json', text) }), expected);
});

test('wrong shell JSON is an error at its line, and JSON-LD takes none of it', async () => {
  for (const [text, message] of [
    ['{a: ObjectId()}', /ObjectId.*wrong arguments/],
    ['{a: ISODate("2021-02-30")}', /ISODate/],
    ['{a: Long(1, 2)}', /Long/],
    ['{a: NumberInt(3000000000)}', /out of range/],
    ['{a: [Object]}', /shortened/],
    ["{a: 'C:\\data'}", /unknown escape/],
    ['{a: process.exit(1)}', /expected a value/],
    ['{a: NumberLong(1', /found the end/],
    ['/* cut', /never ends/],
    ['/x', /expected a value/],
  ])
    await assert.rejects(
      dumped({ from: fileWith('t.json', `{_id: 1}\n${text}`) }),
      new RegExp(`t\\.json\\D+2\\b.*${message.source}`),
    );
  await mjld(['load', fileWith('t.jsonld', '{"@id": "urn:a", "urn:p": NumberLong(1)}'), '--to', folderWith()], {
    exit: 1,
  });
});
