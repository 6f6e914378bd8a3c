// The package as others get it: by the README's command, from a tarball, and from a git URL.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { before, test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { start } from '../helpers/cli.js';
import { mixedDocuments } from '../helpers/faults.js';
import { folderWith, ROOT } from '../helpers/files.js';
import { useServer } from '../helpers/server.js';

const server = useServer();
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
  const [install] = /^npm ci .*/m.exec(readFileSync(join(ROOT, 'README.md'), 'utf8'));
  await run(install, clone, { npm_config_prefix: prefix });
});

async function assertRuns(bin) {
  await server.client.db('data').dropDatabase();
  const cwd = folderWith({ 'data.ttl': '<http://x.example/a> a <http://x.example/Thing> .' });
  await run(`PATH="${bin}:$PATH"; mjld dump --db shop > data.nq; mjld load data.ttl`, cwd);
  assert.equal(readFileSync(join(cwd, 'data.nq'), 'utf8').match(/schema\/things>/g).length, 50);
  assert.equal((await server.documents({ db: 'data' }, 'Thing')).length, 1);
}

test("the README's command installs it", () => assertRuns(join(prefix, 'bin')));

test('it installs from a git URL', async () => {
  const project = folderWith({ 'package.json': '{}' });
  await run(`npm install git+${pathToFileURL(clone)}`, project);
  await assertRuns(join(project, 'node_modules', '.bin'));
});

const PROGRAM = `
import { createConverter, DataError, dump, type DumpSummary, dumpQuads, load } from 'mjld';

const uri = process.env.MONGODB_URI;
const summary: DumpSummary = await dump({ uri, db: 'shop', out: 'shop.nq', onProgress: ({ done }) => done.toFixed() });
const { inserted } = await load({ uri, db: 'typed', input: 'shop.nq', mode: 'insert' });
let quads = 0;
for await (const quad of dumpQuads({ uri, db: 'typed' })) quads += Number(quad.predicate.termType === 'NamedNode');
const node = await (await createConverter({ collection: 't' })).toJsonLd({ _id: 'a' });
// @ts-expect-error: the types know the modes.
await load({ uri, db: 'typed', input: 'shop.nq', mode: 'upsert' }).catch((error) => error instanceof DataError);
console.log(inserted, quads === summary.quads, node['@id']);
`;

test('it installs from a tarball, and a TypeScript program compiles against it and runs', async () => {
  const project = folderWith({ 'package.json': '{"type": "module"}', 'program.ts': PROGRAM });
  await run(`npm pack --pack-destination "${project}"`, clone);
  await run('npm install ./mjld-*.tgz', project);
  await assertRuns(join(project, 'node_modules', '.bin'));
  assert.equal(existsSync(join(project, 'node_modules', 'mongoose')), false);
  const tsc = join(ROOT, 'node_modules', '.bin', 'tsc');
  const printed = await run(
    `"${tsc}" --strict --module nodenext --target esnext program.ts && node program.js`,
    project,
  );
  assert.equal(printed, '50 true http://example.org/api/t/a\n');
});

test('the lock file names no registry', () => {
  assert.doesNotMatch(readFileSync(join(ROOT, 'package-lock.json'), 'utf8'), /"resolved"/);
});
