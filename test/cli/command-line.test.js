import assert from 'node:assert/strict';
import { once } from 'node:events';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { test } from 'node:test';
import { BSON } from 'mongodb';
import { freePort } from '../../scripts/mongod.js';
import { assertMessage, BIN, mjld, shell, start, startMjld } from '../helpers/cli.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { PREFIXES, quadsOf, shuffled } from '../helpers/graphs.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
const many = (count) => Array.from({ length: count }, (_, _id) => ({ _id, text: 'x'.repeat(100) }));
const ONE = `${PREFIXES}<t/a> s:v 1 .`;

test('--version, and --help with examples', async () => {
  assert.equal((await mjld(['--version'])).stdout.trim(), JSON.parse(readFileSync(join(ROOT, 'package.json'))).version);
  assert.match((await mjld(['--help'])).stdout, /dump[^]*load[^]*Examples/);
  assert.match((await mjld(['load', '--help'])).stdout, /--same-as[^]*mjld load data\.ttl/);
});

test('bad usage exits with 2 and says what to do, before anything connects', async () => {
  const cwd = folderWith({ 'data.ttl': ONE, 'admin.ttl': ONE });
  const uri = `mongodb://127.0.0.1:${await freePort()}`;
  const mistakes = [
    ['dmup', /Did you mean dump/],
    ['dump --db a --colection t', /Did you mean --collection/],
    ['dump --db', /--db needs a value/],
    ['dump', /--db NAME/],
    ['dump --db a --limit ten', /whole number/],
    ['dump --db a --arrays lists', /Did you mean list/],
    ['dump --db a -q {a:1}', /Extended JSON/],
    ['dump --db a -f turtle --graph collection', /no named graphs/],
    ['dump --db a -m missing.yaml', /missing\.yaml/],
    ['dump --db a --base nowhere', /absolute IRI/],
    ['load', /--db NAME/],
    ['load data.ttl --drop', /--db NAME/],
    ['load admin.ttl', /system database/],
    ['split --db a', /--parts/],
    ['diff data.ttl', /OLD NEW/],
  ];
  for (const [line, pattern] of mistakes) assertMessage(await mjld(line.split(' '), { cwd, uri, exit: 2 }), pattern);
});

test('a server that refuses or never answers is reported, without the password', async (t) => {
  const silent = createServer((socket) => socket.on('error', () => undefined).resume()).listen(0, '127.0.0.1');
  t.after(() => silent.close());
  await once(silent, 'listening');
  const runs = [`${silent.address().port}`, `${await freePort()}/?serverSelectionTimeoutMS=200`].map(
    async (address) => {
      const result = await mjld(['dump', '--db', 'a'], { uri: `mongodb://me:hunter2@127.0.0.1:${address}`, exit: 1 });
      assertMessage(result, /cannot connect to 127\.0\.0\.1/);
      assert.doesNotMatch(result.stderr, /hunter2/);
    },
  );
  await Promise.all(runs);
});

test('a missing file or collection, a syntax error and a truncated file each exit with 1, and lose nothing', async () => {
  const { db, uri } = await server.database({ orders: many(1) });
  const cwd = folderWith({
    'bad.ttl': `${ONE}\n<t/b> s:v .`,
    't.bson': Buffer.from(BSON.serialize({ _id: 1, v: 'x' })).subarray(0, -3),
    'out.nq': 'earlier',
  });
  const faults = [
    ['load missing.ttl', /missing\.ttl: no such file/],
    ['dump -c order -o out.nq', /no collection order\. Did you mean orders/],
    ['load bad.ttl', /bad\.ttl, line 10/],
    ['dump --from t.bson -o out.nq', /t\.bson.*truncated/],
  ];
  for (const [line, pattern] of faults)
    assertMessage(await mjld([...line.split(' '), '--db', db], { cwd, uri, exit: 1 }), pattern);
  assert.deepEqual(
    [readdirSync(cwd).sort(), readFileSync(join(cwd, 'out.nq'), 'utf8')],
    [['bad.ttl', 'out.nq', 't.bson'], 'earlier'],
  );
  assert.deepEqual(Object.keys(await server.contents({ db })), ['orders']);
});

test(
  'a full disk is reported, and a closed pipe is not',
  { skip: !existsSync('/dev/full') && 'needs /dev/full' },
  async () => {
    const { db, uri } = await server.database({ t: many(3000) });
    assertMessage(await shell(`mjld dump --db ${db} > /dev/full`, { uri, exit: 1 }), /no space left/);
    const cwd = folderWith({ 'out.nq': 'earlier' });
    assertMessage(
      await shell(`trap '' XFSZ; ulimit -f 100; mjld dump --db ${db} -o out.nq`, { uri, cwd, exit: 1 }),
      /cannot write .*out\.nq/,
    );
    assert.deepEqual([readdirSync(cwd), readFileSync(join(cwd, 'out.nq'), 'utf8')], [['out.nq'], 'earlier']);
    const { stdout, stderr } = await shell(`mjld dump --db ${db} -m none --base http://a.example | head -1`, { uri });
    assert.deepEqual([quadsOf(stdout).length, stderr], [1, '']);
  },
);

test('load names its database after the file, and dump warns of no model even when quiet', async () => {
  const { uri } = server;
  const cwd = folderWith({ 'named.ttl': ONE });
  assert.match((await mjld(['load', 'named.ttl'], { cwd, uri })).stderr, /database named/);
  assert.match((await mjld(['dump', '--db', `${uri}/named`, '--quiet'], { uri })).stderr, /^warning: no model.*\n$/);
  assert.equal((await mjld(['dump', '--quiet', '-m', 'none'], { uri: `${uri}/named` })).stderr, '');
});

test('-c, --exclude-collection, --query and --limit select; views are left out and refused as targets', async () => {
  const { db, uri } = await server.database({ a: many(5), b: many(2) });
  await server.client.db(db).createCollection('t', { viewOn: 'a' });
  const subjects = async (...flags) => [
    ...new Set(
      quadsOf((await mjld(['dump', '--db', db, ...flags], { uri })).stdout).map(
        ({ subject }) => subject.value.split('/api/')[1] ?? 'blank',
      ),
    ),
  ];
  assert.deepEqual(await subjects('--exclude-collection', 'a'), ['b/int:0', 'b/int:1']);
  assert.deepEqual(await subjects('-c', 'a', '-q', '{"_id": {"$gt": {"$numberLong": "1"}}}', '--limit', '2'), [
    'a/int:2',
    'a/int:3',
  ]);
  assert.deepEqual(await subjects('-c', 't'), ['blank']);
  assertMessage(await mjld(['load', '--db', db], { uri, input: ONE, exit: 1 }), /t is a view/);
});

test('the output depends on no time zone or locale, and the terminal gets no escapes from the data', async () => {
  const { db, uri } = await server.database({ t: [{ _id: 1, at: new Date(0), '\x1b[31mred': 1 }] });
  const cwd = folderWith({ 'mjld.yaml': 't: {at: Date}' });
  const [first, second] = await Promise.all(
    [{ TZ: 'UTC' }, { TZ: 'Asia/Kathmandu', LC_ALL: 'tr_TR.UTF-8' }].map((env) =>
      mjld(['dump', '--db', db], { uri, cwd, env }),
    ),
  );
  assert.equal(first.stdout, second.stdout);
  assert.match(first.stderr, /mjld\.yaml[^]*\\u001b\[31mred/);
  assert.doesNotMatch(first.stderr, /[\x00-\x09\x0b-\x1f]/);
});

test(
  'a terminal gets a progress bar with the rate and the time left',
  { skip: !existsSync('/usr/bin/script') && 'needs script' },
  async () => {
    const { db, uri } = await server.database({ t: many(30_000) });
    const { stdout } = await start(
      'script',
      [
        '-qec',
        `"${process.execPath}" "${BIN}" dump --db ${db} | (sleep 1; head -c 2000000; sleep 1; cat) > /dev/null`,
        '/dev/null',
      ],
      { uri },
    ).done;
    assert.match(stdout, /dumping \[[=-]+\] \d+% [\d,]+ documents, [\d,]+ documents\/s, \d+ s left/);
  },
);

test('one pass lists every bad line, and the rejects can be mended and fed back', async () => {
  const { db, uri } = await server.database();
  const line = (id, value) => `<http://example.org/api/t/${id}> <http://example.org/schema/n> ${value} .\n`;
  const cwd = folderWith({
    'in.nq': line(1, '"1"') + line(2, '"2') + line(3, '"three"') + line(4, '4'),
    'mjld.yaml': 't: {n: Int32}',
  });
  const { stderr } = await mjld(
    ['load', 'in.nq', '--db', db, '--on-error', 'skip', '--rejects', 'bad.nq', '--report', 'report.json'],
    { uri, cwd, exit: 3 },
  );
  assert.match(stderr, /in\.nq, line 2[^]*in\.nq, line 4[^]*t\/3>, field n/);
  const { exitCode, rejected, inserted } = JSON.parse(readFileSync(join(cwd, 'report.json')));
  assert.deepEqual([exitCode, rejected, inserted], [3, 3, 1]);
  await shell(`sed -e 's/"2 /"2" /; s/ 4 / "4" /; s/"three"/"3"/' bad.nq | mjld load --db ${db}`, { uri, cwd });
  assert.deepEqual(
    (await server.documents({ db }, 't')).map(({ n }) => n),
    [1, 2, 3, 4],
  );
});

test("dump's rejects are documents, which --from reads", async () => {
  const { db, uri } = await server.database({
    t: [
      { _id: 1, link: 'no iri' },
      { _id: 2, link: 'http://a.example/' },
    ],
  });
  const cwd = folderWith({ 'mjld.yaml': 't: {link: IRI}' });
  assert.equal(
    quadsOf(
      (await mjld(['dump', '--db', db, '--on-error', 'skip', '--rejects', 't.json'], { uri, cwd, exit: 3 })).stdout,
    ).length,
    2,
  );
  assert.match(
    (await shell(`sed -i 's/no iri/urn:mended/' t.json; mjld dump --from t.json`, { cwd })).stdout,
    /t\/int:1> \S+ <urn:mended>/,
  );
});

test("a server's refusal names the subject, and says that the load is partial", async () => {
  const { db, uri } = await server.database();
  await server.client
    .db(db)
    .createCollection('t', { validator: { v: { $lt: 5 } }, collation: { locale: 'en', strength: 2 } });
  await server.client.db(db).collection('t').createIndex({ v: 1 }, { unique: true });
  const input = `${PREFIXES}<t/a> s:v 1 . <t/twin> s:v 1 . <t/high> s:v 9 . <t/A> s:v 2 .`;
  assertMessage(
    await mjld(['load', '--db', db], { uri, input, exit: 1 }),
    /t\/twin>: the server refused.*duplicate key[^]*partial/,
  );
  const before = await server.client.db(db).listCollections().toArray();
  const { stderr } = await mjld(['load', '--db', db, '--drop', '--on-error', 'skip'], { uri, input, exit: 3 });
  assert.match(stderr, /t\/twin>[^]*t\/high>.*validation[^]*t\/A>/);
  assert.deepEqual(
    (await server.client.db(db).listCollections().toArray()).map(({ options }) => options),
    before.map(({ options }) => options),
  );
  assert.deepEqual(
    (await server.client.db(db).collection('t').indexes()).map(({ name }) => name),
    ['_id_', 'v_1'],
  );
});

test('a model creates its indexes', async () => {
  const { db, uri } = await server.database();
  await mjld(['load', '--db', db], {
    uri,
    input: ONE,
    cwd: folderWith({
      'mjld.yaml': 't: {v: {type: Int32, unique: true}, o: {fields: {w: {type: String, index: true}}}}',
    }),
  });
  const indexes = await server.client.db(db).collection('t').indexes();
  assert.deepEqual(
    indexes.map(({ name, unique = false }) => [name, unique]),
    [
      ['_id_', false],
      ['v_1', true],
      ['o.w_1', false],
    ],
  );
});

test('stdin spills to --temp-dir, which is left empty on success, on error and on a signal', async () => {
  const source = await server.database({ t: many(5000) });
  const input = shuffled((await mjld(['dump', '--db', source.db], source)).stdout);
  const { db, uri } = await server.database();
  const spill = folderWith();
  const words = ['load', '--db', db, '--memory', '0.1', '--temp-dir', spill];
  await mjld(words, { uri, input: `${input}oops`, exit: 1 });
  const { child, done } = startMjld(words, { uri, input: null });
  await new Promise((resolve) => child.stdin.write(input, resolve));
  child.kill('SIGINT');
  assertMessage(await done, /stopped by SIGINT/);
  assert.deepEqual(await server.contents({ db }), {});
  await mjld(words, { uri, input });
  assert.deepEqual([readdirSync(spill), (await server.documents({ db }, 't')).length], [[], 5000]);
});

test('bash completes commands, flags and choices', async () => {
  const complete = (...words) =>
    `COMP_WORDS=(mjld ${words.join(' ')}); COMP_CWORD=${words.length}; _mjld || true; echo "\${COMPREPLY[*]}"`;
  const { stdout } = await shell(
    ['source <(mjld completion bash)', complete('ve'), complete('load', '--same'), complete('dump', '-f', 't')].join(
      '\n',
    ),
  );
  assert.equal(stdout, 'verify\n--same-as\nturtle trig\n');
});

test('a bad line about a blank node rejects its document, which is whole once mended', async () => {
  const documents = [
    { _id: 1, home: { zip: 'PA34' }, tags: ['a', 'b', 'c'] },
    { _id: 2, tags: ['d'] },
  ];
  const source = await server.database({ t: documents });
  for (const view of ['', '--skolem']) {
    const target = await server.database();
    const options = { ...target, cwd: folderWith() };
    const script = `mjld dump --db ${source.db} ${view} | sed 's/"PA34"/"PA34/; s/"b"/"b/' | mjld load --db ${target.db} --on-error skip --rejects bad.nq`;
    await shell(script, { ...options, exit: 3 });
    assert.deepEqual(await server.documents(target, 't'), documents.slice(1));
    await shell(`sed 's/"PA34 /"PA34" /; s/"b /"b" /' bad.nq | mjld load --db ${target.db}`, options);
    assert.deepEqual(
      [await server.documents(target, 't'), Object.keys(await server.contents(target))],
      [documents, ['t']],
    );
  }
});

test('no output replaces an input, another output, or a dump whose database is gone', async () => {
  const { db, uri } = await server.database();
  const text = '<http://x.example/a> <http://x.example/p> "1" .\n';
  const cwd = folderWith({ 'in.nq': text });
  for (const words of [
    ['load', 'in.nq', '--rejects', './in.nq'],
    ['load', 'in.nq', '--report', 'in.nq'],
    ['dump', '-o', 'new.nq', '--report', 'new.nq'],
  ])
    assertMessage(await mjld([...words, '--db', db], { uri, cwd, exit: 2 }), /would overwrite/);
  assertMessage(
    await mjld(['dump', '--db', db, '-o', 'in.nq'], { uri, cwd, exit: 1 }),
    /no collections, so in\.nq is left/,
  );
  assert.equal(readFileSync(join(cwd, 'in.nq'), 'utf8'), text);
});

test('a quiet load of many collections prints nothing', async () => {
  const { db, uri } = await server.database();
  const input = Array.from({ length: 20 }, (_, n) => `<http://x.example/${n}> a <http://x.example/C${n}> .\n`).join('');
  for (let round = 0; round < 2; round++)
    assert.equal((await mjld(['load', '--db', db, '--quiet'], { uri, input })).stderr, '');
});
