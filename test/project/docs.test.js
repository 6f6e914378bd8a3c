// Runs the manual. A block marked `sh` or `js` is run, one marked `output` must be in what the last run printed, and one
// marked with a file's name is saved under it. model-examples.test.js runs the short examples of the model.
import assert from 'node:assert/strict';
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import Ajv from 'ajv';
import { BSON } from 'mongodb';
import { parse } from 'yaml';
import { TALLY_KINDS } from '#src/base/tally.js';
import { COMMANDS, flagsOf } from '#src/cli/commands.js';
import { init, load } from '#src/index.js';
import { FIELD_KEYS, TYPE_NAMES } from '#src/model/read-field.js';
import { BUILT_IN_PREFIXES } from '#src/rdf/vocabulary.js';
import { FUNCTIONS } from '#src/values/functions/functions.js';
import { mjld as datatypes } from '#src/values/terms.js';
import { startReplicaSet } from '../../scripts/mongod.js';
import { shell, start } from '../helpers/cli.js';
import { fileWith, folderWith, ROOT } from '../helpers/files.js';
import { assertIsomorphic, dumped, quadsOf, turtle } from '../helpers/graphs.js';
import { mjldInProcess } from '../helpers/in-process.js';
import { blocksOf, isFile, PAGES, read } from '../helpers/manual.js';
import { useServer } from '../helpers/server.js';
import { serving } from '../helpers/serving.js';

const server = useServer(() => startReplicaSet(1));

// package.test.js installs as the README says, and `npm test` is what is running.
// browser.test.js visits what `demo:serve` serves.
const NPM = `npm() {
  case "$1 \${2-}" in
    'ci ' | 'install --global' | 'test ' | 'run demo:serve') ;;
    'run bench') command npm --prefix "${ROOT}" run bench -- main --rounds 1 --scale 0.002 --chart "$PWD/chart.svg" ;;
    *) command npm --prefix "${ROOT}" "$@" ;;
  esac
}`;

const savedAs = (page, name) => blocksOf(page).find(({ role }) => role === name).text;

/** A folder with the samples and the package in it, and a server that holds only the shop. */
async function newReader() {
  const { client } = server;
  for (const { name } of (await client.db().admin().listDatabases()).databases) {
    if (!['admin', 'config', 'local'].includes(name)) await client.db(name).dropDatabase();
  }
  for (const name of ['customers', 'orders', 'products']) {
    const lines = read(`samples/shop/${name}.json`).trim().split('\n');
    await client
      .db('shop')
      .collection(name)
      .insertMany(lines.map((line) => BSON.EJSON.parse(line)));
  }
  const cwd = folderWith();
  cpSync(join(ROOT, 'samples'), join(cwd, 'samples'), { recursive: true });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(ROOT, join(cwd, 'node_modules', 'mjld'));
  for (const name of ['mongodb', 'mongoose'])
    symlinkSync(join(ROOT, 'node_modules', name), join(cwd, 'node_modules', name));
  return { cwd, uri: server.uri };
}

/** The commands of a script, each as its words, or undefined if the script needs more of a shell than quotes and `&&`. */
function plainCommands(script) {
  const commands = [[]];
  for (const [token] of script.matchAll(/'[^']*'|#.*|\n|\S+/g)) {
    if (token === '\n' || token === '&&') commands.push([]);
    else if (/^('.*'|[\w./:=-]+)$/s.test(token)) commands.at(-1).push(token.replaceAll("'", ''));
    else if (!token.startsWith('#')) return undefined;
  }
  const written = commands.filter((words) => words.length > 0);
  return written.every(([program]) => ['mjld', 'cat'].includes(program)) ? written : undefined;
}

/** Runs a script in this process if it only calls `mjld` and `cat`, because starting a process is slow. */
async function runScript(script, reader) {
  const commands = plainCommands(script);
  if (!commands) return shell(`${NPM}\n${script}`, reader);
  const printed = { stdout: '', stderr: '' };
  for (const [program, ...words] of commands) {
    const { stdout, stderr = '' } =
      program === 'mjld'
        ? await mjldInProcess(words, reader)
        : { stdout: words.map((file) => readFileSync(join(reader.cwd, file), 'utf8')).join('') };
    printed.stdout += stdout;
    printed.stderr += stderr;
  }
  return printed;
}

for (const page of PAGES.filter((name) => blocksOf(name).some(({ language }) => ['sh', 'js'].includes(language)))) {
  test(`the examples of ${page} run, and print what it says`, async () => {
    const reader = await newReader();
    let last;
    for (const { language, role, text } of blocksOf(page)) {
      if (role === 'output') {
        for (const part of text.split('\n\n'))
          assert.ok((last.stdout + last.stderr).includes(part), `${part}\nis not in\n${last.stdout}${last.stderr}`);
      } else if (isFile({ role })) writeFileSync(join(reader.cwd, role), text);
      else if (language === 'sh') last = await runScript(text, reader);
      else if (language === 'js') {
        writeFileSync(join(reader.cwd, 'example.mjs'), text);
        last = await start(process.execPath, ['example.mjs'], reader).done;
        assert.equal(last.code, 0, text + last.stderr);
      }
    }
  });
}

test("the README's document gives the README's RDF", async () => {
  const [document, rdf] = blocksOf('README.md');
  const { text } = await dumped({
    from: fileWith('customers.json', document.text),
    model: join(ROOT, 'samples', 'shop.yaml'),
    collections: ['customers'],
  });
  await assertIsomorphic(quadsOf(text), turtle(rdf.text));
});

test('the recipe for line totals serves what it dumps', async () => {
  const database = await server.database({ sales: [BSON.EJSON.parse(savedAs('docs/recipes.md', 'sales.json'))] });
  const options = { ...database, model: fileWith('sales.yaml', savedAs('docs/recipes.md', 'sales.yaml')) };
  const dump = quadsOf((await dumped(options)).text);
  await serving(options, async (site) => {
    const { status, text } = await site.get('/api/order/41/refit-of-the-etoile', 'application/n-quads');
    assert.equal(status, 200, text);
    assert.match(text, /totalPrice> "33.98"/);
    await assertIsomorphic(quadsOf(text), dump);
    assert.match((await site.get('/api/product/mooring-rope', 'text/turtle')).text, /"Mooring rope"/);
    assert.equal((await site.get('/api/order/41/another-title')).status, 404);
  });
});

test('the recipe for catalogues gives documents of one form, and a second load changes nothing', async () => {
  const database = await server.database();
  const options = {
    ...database,
    input: join(ROOT, 'samples', 'catalogues'),
    model: join(ROOT, 'samples', 'dcat.yaml'),
  };
  await load(options);
  const datasets = await server.documents(database, 'datasets');
  const distributions = new Map((await server.documents(database, 'distributions')).map((one) => [one._id, one]));
  assert.deepEqual(
    datasets.map(({ title, publisher, modified, review, distributions: [id] }) => [
      title,
      publisher,
      modified?.toISOString(),
      review,
      distributions.get(id).format,
    ]),
    [
      ['Travessias', 'Ferry Company', '2024-03-13T09:30:00.000Z', 'pending', 'JSON'],
      ['Tide tables', 'Harbour Office', '2024-02-12T00:00:00.000Z', 'pending', 'https://formats.example/CSV'],
      ['Moorings', 'Island Council', undefined, 'pending', 'application/pdf'],
    ],
  );
  const before = await server.contents(database);
  await load(options);
  assert.deepEqual(await server.contents(database), before);
});

test('the manual lists the functions of expressions, each with its signature', () => {
  const [section] = read('docs/model/expressions.md').split('## Functions')[1].split('\n#');
  assert.deepEqual(
    [...section.matchAll(/^\| `(.+?)` \|/gm)].map(([, signature]) => signature),
    [...FUNCTIONS.values()].map(({ signature }) => signature),
  );
});

test('each id in the table has the segment beside it', async () => {
  const rows = [
    ...read('docs/direct-mapping.md')
      .split('## Ids')[1]
      .matchAll(/^\| `(.+)` \| `(.+)` \|$/gm),
  ];
  const { text } = await dumped({ from: fileWith('t.json', rows.map(([, id]) => `{"_id": ${id}}\n`).join('')) });
  assert.ok(rows.length > 10);
  assert.deepEqual(
    [...text.matchAll(/^<http:\/\/example.org\/api\/t\/(.*?)>/gm)].map(([, segment]) => segment).sort(),
    rows.map(([, , segment]) => segment).sort(),
  );
});

test('the manual names every flag, prefix, term and count', () => {
  const expected = {
    'commands.md': Object.keys(COMMANDS).flatMap((name) => [
      `mjld ${name}`,
      ...Object.keys(flagsOf(name)).map((flag) => `--${flag}`),
    ]),
    'model/classes.md': Object.keys(BUILT_IN_PREFIXES),
    'direct-mapping.md': Object.values(datatypes).map(({ iri }) => iri),
    'unattended.md': Object.keys(TALLY_KINDS),
  };
  for (const [page, names] of Object.entries(expected)) {
    assert.deepEqual(
      names.filter((name) => !new RegExp(`\`${name}[\` ]`).test(read(`docs/${page}`))),
      [],
      page,
    );
  }
});

test('every link leads to a file and a heading', () => {
  for (const page of PAGES) {
    for (const [link, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^#)]*)#?([^)]*)\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(join(ROOT, target)), `${page}: ${link}`);
      const headings = [...read(target).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
      assert.ok(!anchor || headings.includes(anchor), `${page}: ${link}`);
    }
  }
});

test('the JSON Schema knows the keys and types, accepts good models and rejects slips', async () => {
  const schema = JSON.parse(read('docs/model.schema.json'));
  const isValid = new Ajv({ strict: false }).compile(schema);
  assert.deepEqual(
    [Object.keys(schema.definitions.definition.properties), schema.definitions.typeName.examples],
    [FIELD_KEYS, TYPE_NAMES],
  );
  const inferred = await Promise.all([
    init({ from: join(ROOT, 'samples', 'shop') }),
    init({ input: join(ROOT, 'samples', 'harbour.ttl') }),
  ]);
  const models = [
    read('samples/shop.yaml'),
    read('samples/countries.yaml'),
    read('samples/dcat.yaml'),
    savedAs('docs/recipes.md', 'sales.yaml'),
    "Boat: {'@encode': iri, land: {type: String, '@values': lands.csv}, home: {refOne: Port, localField: [a, b], foreignField: [a, b]}}",
    ...PAGES.flatMap(blocksOf)
      .filter(({ role }) => role === 'model')
      .map(({ text }) => text),
  ];
  for (const text of [...models, ...inferred.map(({ text }) => text), 'name: String\nhome: {city: String}']) {
    assert.ok(isValid(parse(text)), text + JSON.stringify(isValid.errors));
  }
  for (const slip of [
    "'@colection': a",
    'a: {type: String, requird: true}',
    "a: {'@context': {'@container': '@lst'}}",
    'a: {validate: URL}',
    "'@iri': x",
    "'@misfit': drop",
    "a: {type: Date, '@take': last}",
  ]) {
    assert.equal(isValid(parse(`Person: {${slip}}`)), false, slip);
  }
});
