// The package as others get it: by the README's command, from a tarball, and from a git URL.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { COMMANDS } from '#src/cli/commands.js';
import { freePort } from '../../scripts/mongod.js';
import { start } from '../helpers/cli.js';
import { mixedDocuments, until } from '../helpers/faults.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { LONG } from '../helpers/scale.js';
import { useServer } from '../helpers/server.js';
import { useStore } from '../helpers/store.js';

const server = useServer();
const store = useStore();
const clone = folderWith();
const prefix = folderWith();
const env = { npm_config_prefer_offline: 'true', npm_config_audit: 'false', npm_config_fund: 'false' };

async function run(script, cwd, more) {
  const { code, stdout, stderr } = await start('bash', ['--norc', '-ec', script], {
    cwd,
    uri: server.uri,
    env: { ...env, ...more },
  }).done;
  assert.equal(code, 0, `${script}\n${stdout}${stderr}`);
  return stdout;
}

before(async () => {
  await server.ready;
  await server.insert({ db: 'shop' }, 'things', mixedDocuments(50));
  // A copy rather than a clone, so that work that is not yet committed is tested too.
  const files = execFileSync('git', ['ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: ROOT });
  for (const file of String(files).split('\0'))
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(clone, file));
  await run(
    'git init -q && git add . && git -c user.name=test -c user.email=test@example.com -c commit.gpgsign=false commit -qm test',
    clone,
  );
  // The tests run on what `npm ci` gave for this lock file, so the copy borrows that, and its own `npm ci` only checks the
  // lock file. The install from a git URL does fetch everything, and runs the packages' scripts.
  const [, rest] = /^npm ci && (.*)/m.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
  await run('npm ci --dry-run --ignore-scripts', clone);
  const modules = `"${join(ROOT, 'node_modules')}/." node_modules`;
  await run(`cp -al ${modules} || { rm -rf node_modules; cp -a ${modules}; }`, clone);
  // The build makes these again if their sources have changed.
  cpSync(join(ROOT, 'generated'), join(clone, 'generated'), { recursive: true });
  await run(rest, clone, { npm_config_prefix: prefix });
});

async function assertServes(bin, cwd) {
  const words = ['serve', '--db', 'shop', '-m', 'none', '--port', String(await freePort())];
  const { child, done } = start(join(bin, 'mjld'), words, { cwd, uri: server.uri });
  try {
    const get = (path) => fetch(`http://127.0.0.1:${words.at(-1)}${path}`);
    await until(async () => child.exitCode !== null || (await get('/').catch(() => false)));
    if (child.exitCode !== null) assert.fail((await done).stderr);
    for (const [path, pattern] of [
      ['/fragments', /things/],
      ['/openapi.json', /"openapi"/],
      ['/docs', /swagger-ui-bundle\.js/],
      ['/docs/swagger-ui-bundle.js', /SwaggerUIBundle/],
      ['/docs/swagger-ui.css', /\.swagger-ui/],
    ]) {
      const response = await get(path);
      assert.ok(response.ok && pattern.test(await response.text()), path);
    }
  } finally {
    child.kill();
    await done;
  }
}

async function assertRuns(bin) {
  await server.client.db('data').dropDatabase();
  const cwd = folderWith({ 'data.ttl': '<http://x.example/a> a <http://x.example/Thing> .', 'empty.nq': '' });
  await run(`PATH="${bin}:$PATH"; mjld dump --db shop > data.nq; mjld load data.ttl`, cwd);
  assert.equal(readFileSync(join(cwd, 'data.nq'), 'utf8').match(/schema\/things>/g).length, 50);
  assert.equal((await server.documents({ db: 'data' }, 'Thing')).length, 1);
  return cwd;
}

/** With no development dependency within reach, each command must find what it loads on demand. */
async function assertWhole(t, project) {
  const modules = join(project, 'node_modules');
  const bytes = readdirSync(modules, { recursive: true })
    .map((file) => lstatSync(join(modules, file)))
    .reduce((sum, entry) => sum + (entry.isFile() ? entry.size : 0), 0);
  t.diagnostic(`${(bytes / 1e6).toFixed(1)} MB installed`);
  assert.ok(bytes < 35e6, `${bytes} bytes installed`);

  const bin = join(modules, '.bin');
  const cwd = await assertRuns(bin);
  const base = `http://${basename(project).toLowerCase()}.example`;
  const others = {
    verify: ['data.nq --db shop'],
    query: [`--db shop 'SELECT (COUNT(*) AS ?n) { ?thing a s:things }'`, /^50$/m],
    diff: ['empty.nq data.nq', /INSERT DATA/],
    split: ['--db shop --parts 2', /things/],
    init: ['--db shop -o model.yaml && cat model.yaml', /things/],
    schema: ['-m model.yaml --as shacl', /NodeShape/],
    sync: [`--db shop -m none --base ${base} --endpoint ${store.endpoint}`],
    completion: ['bash', /_mjld/],
  };
  assert.deepEqual(['dump', 'load', 'serve', ...Object.keys(others)].sort(), Object.keys(COMMANDS).sort());
  for (const [name, [words, pattern]] of Object.entries(others)) {
    const printed = await run(`"${bin}/mjld" ${name} ${words}`, cwd);
    if (pattern) assert.match(printed, pattern);
  }
  await store.assertEqualsDump({ uri: server.uri, db: 'shop', model: 'none', base });
  await assertServes(bin, cwd);
}

test("the README's command installs it", () => assertRuns(join(prefix, 'bin')));

test('it installs from a git URL, is under 35 MB, and runs each command', LONG, async (t) => {
  const project = folderWith({ 'package.json': '{}' });
  await run(`npm install git+${pathToFileURL(clone)}`, project);
  await assertWhole(t, project);
});

const PROGRAM = `
import { createConverter, dump, type DumpSummary, dumpQuads, load, query, UsageError } from 'mjld';

const uri = process.env.MONGODB_URI;
const summary: DumpSummary = await dump({ uri, db: 'shop', out: 'shop.nq', onProgress: ({ done }) => done.toFixed() });
const { inserted } = await load({ uri, db: 'typed', input: 'shop.nq', mode: 'insert' });
let quads = 0;
for await (const quad of dumpQuads({ uri, db: 'typed' })) quads += Number(quad.predicate.termType === 'NamedNode');
const node = await (await createConverter({ collection: 't' })).toJsonLd({ _id: 'a' });
let things: string | undefined;
for await (const { n } of query('SELECT (COUNT(*) AS ?n) { ?thing a s:things }', { uri, db: 'typed' }).rows()) things = n?.value;
// @ts-expect-error: the types know the modes.
const refusal = await load({ uri, db: 'typed', input: 'shop.nq', mode: 'upsert' }).catch((error) => error);
console.log(inserted, quads === summary.quads, node['@id'], refusal instanceof UsageError, things);
`;

test('it installs from a tarball, and a TypeScript program compiles against it and runs', async (t) => {
  const project = folderWith({ 'package.json': '{"type": "module"}', 'program.ts': PROGRAM });
  await run(`npm pack --pack-destination "${project}"`, clone);
  await run('npm install ./mjld-*.tgz', project);
  await assertWhole(t, project);
  assert.equal(existsSync(join(project, 'node_modules', 'mongoose')), false);
  const tsc = join(ROOT, 'node_modules', '.bin', 'tsc');
  const printed = await run(
    `"${tsc}" --strict --module nodenext --target esnext program.ts && node program.js`,
    project,
  );
  assert.equal(printed, '50 true http://example.org/api/t/a true 50\n');
});

test('the lock file names no registry', () => {
  assert.doesNotMatch(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'), /"resolved"/);
});
