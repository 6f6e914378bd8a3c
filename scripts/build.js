// Compiles src/ into dist/, unless dist/ is newer than all of it.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const stamp = join(root, 'node_modules', '.mjld-built');
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = [
  'tsconfig.json',
  'scripts/build.js',
  'src',
  ...readdirSync(join(root, 'src'), { recursive: true }).map((file) => join('src', file)),
];

/** Node takes a millisecond to load each module, so the command and its threads start from a few joined files. */
async function bundle() {
  const { build } = await import('rolldown');
  await build({
    cwd: join(root, 'dist'),
    input: {
      main: 'cli/main.js',
      'dump-worker': 'dump/map/worker.js',
      'load-worker': 'load/assemble/worker.js',
      'parser-worker': 'rdf/parse/parser-worker.js',
    },
    external: (id, importer) => importer !== undefined && !id.startsWith('.') && !isAbsolute(id),
    platform: 'node',
    output: { dir: 'bundle', format: 'esm' },
  });
}

if (!changed(join(root, 'dist', 'index.js')) || sources.some((file) => changed(join(root, file)) >= changed(stamp))) {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  try {
    execFileSync(process.execPath, [tsc, '--project', root], { stdio: ['ignore', 2, 2] });
  } catch {
    process.exit(1);
  }
  await bundle();
  writeFileSync(stamp, '');
}
