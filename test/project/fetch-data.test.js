// Fetching the public test data, from git repositories on this machine.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { start } from '../helpers/cli.js';
import { folderWith, ROOT } from '../helpers/files.js';

const FILES = {
  '.gitattributes': '* text eol=crlf ident\n',
  'tests/lines.nq': 'one\ntwo $Id$\nno final newline',
  'tests/deep/odd.nq': 'a\r\nb\0',
  'tests/report.html': 'left out',
  'other/unwanted.nq': 'left out',
  LICENSE: 'free\n',
};

/** Commits FILES byte for byte, and then a later change. Gives the first commit. */
function makeRepository(folder) {
  cpSync(folderWith(FILES), folder, { recursive: true });
  const settings = ['-c', 'user.name=test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgsign=false'];
  const git = (...words) => execFileSync('git', [...settings, ...words], { cwd: folder, encoding: 'utf8' }).trim();
  git('init', '--quiet');
  git('config', 'uploadpack.allowFilter', 'true');
  mkdirSync(join(folder, '.git', 'info'), { recursive: true });
  writeFileSync(join(folder, '.git', 'info', 'attributes'), '* -text -eol -ident\n');
  git('add', '.');
  git('commit', '--quiet', '--message', 'pinned');
  const pinned = git('rev-parse', 'HEAD');
  writeFileSync(join(folder, 'tests', 'lines.nq'), 'changed later');
  git('commit', '--quiet', '--all', '--message', 'later');
  return pinned;
}

const host = folderWith();
const SUITE = {
  repository: 'some/suite',
  commit: makeRepository(join(host, 'some', 'suite')),
  paths: [
    ['tests', 'suite'],
    ['LICENSE', 'suite/LICENSE'],
  ],
  without: ['*.html'],
};

/** A copy of the scripts with other sources and an empty cache, beside which no data lies. */
function freshClone(sources) {
  const top = folderWith({ 'clone/package.json': '{"type": "module"}' });
  const [cwd, cache] = [join(top, 'clone'), join(top, 'cache')];
  cpSync(join(ROOT, 'scripts'), join(cwd, 'scripts'), { recursive: true });
  writeFileSync(join(cwd, 'scripts', 'test-data-sources.js'), `export const SOURCES = ${JSON.stringify(sources)};`);
  const defaults = { XDG_CACHE_HOME: cache, MJLD_TEST_DATA: '', MJLD_TEST_DATA_HOST: pathToFileURL(host).href };
  const node = (words, env) => start(process.execPath, words, { cwd, env: { ...defaults, ...env } }).done;
  const printData = "import('./scripts/test-data.js').then(({ DATA }) => console.log(DATA))";
  return {
    top,
    fetch: (env) => node(['scripts/fetch-data.js', '--if-missing'], env),
    dataFolder: async (env) => (await node(['--eval', printData], env)).stdout.trim(),
  };
}

function filesIn(folder) {
  const files = readdirSync(folder, { recursive: true }).filter((file) => statSync(join(folder, file)).isFile());
  return Object.fromEntries(files.map((file) => [file, readFileSync(join(folder, file), 'utf8')]));
}

test('the chosen files of the pinned commit arrive byte for byte, once, where the tests look', async () => {
  const clone = freshClone([SUITE]);
  const { code, stderr } = await clone.fetch();
  assert.equal(code, 0, stderr);
  assert.deepEqual(filesIn(await clone.dataFolder()), {
    'suite/LICENSE': FILES.LICENSE,
    'suite/lines.nq': FILES['tests/lines.nq'],
    'suite/deep/odd.nq': FILES['tests/deep/odd.nq'],
  });
  const again = await clone.fetch();
  assert.deepEqual([again.code, again.stderr], [0, '']);
});

test('a path that the commit lacks is an error, and leaves no data', async () => {
  const clone = freshClone([SUITE, { ...SUITE, paths: [['absent', 'absent']] }]);
  const { code, stderr } = await clone.fetch();
  assert.equal(code, 1);
  assert.match(stderr, /some\/suite has no absent/);
  assert.deepEqual(readdirSync(join(clone.top, 'cache', 'mjld')), []);
});

test('a fetch that is killed halfway does not look complete, and the next one finishes', async () => {
  const clone = freshClone([SUITE, { ...SUITE, paths: [['LICENSE', 'second/LICENSE']] }]);
  // This git kills the script that called it, as soon as the files of the first source have been gathered.
  const bin = folderWith();
  const killingGit = `#!/bin/sh
    [ -d ../gathered/suite ] && kill -KILL $PPID && exit
    PATH="\${PATH#*:}" exec git "$@"`;
  writeFileSync(join(bin, 'git'), killingGit, { mode: 0o755 });
  assert.equal((await clone.fetch({ PATH: `${bin}:${process.env.PATH}` })).signal, 'SIGKILL');
  const folder = await clone.dataFolder();
  assert.equal(existsSync(folder), false);
  assert.equal((await clone.fetch()).code, 0);
  assert.deepEqual(readdirSync(folder).sort(), ['second', 'suite']);
});

test('MJLD_TEST_DATA comes first and ../shared/data second, and a gap in them is reported', async () => {
  const clone = freshClone([SUITE]);
  const [shared, chosen] = [join(clone.top, 'shared', 'data'), folderWith({ 'suite/LICENSE': '' })];
  mkdirSync(join(shared, 'suite'), { recursive: true });
  assert.equal(await clone.dataFolder(), shared);
  assert.equal(await clone.dataFolder({ MJLD_TEST_DATA: chosen }), chosen);
  assert.equal((await clone.fetch({ MJLD_TEST_DATA: chosen })).code, 0);
  const { code, stderr } = await clone.fetch();
  assert.equal(code, 1);
  assert.match(stderr, /has no suite\/LICENSE/);
});
