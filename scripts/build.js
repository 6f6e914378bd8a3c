// Compiles src/ into dist/, unless dist/ is newer than all of it. Declarations are slow to make, and need --types.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, isAbsolute, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import './kernel.js';
import './known-terms.js';
import { JOINED } from './joined-libraries.js';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = join(root, 'dist');
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = readdirSync(join(root, 'src'), { recursive: true });

async function compile() {
  const { stripTypes } = await import('./strip-types.js');
  for (const file of sources.filter((name) => /\.c?ts$/.test(name))) {
    const [source, output] = [join(root, 'src', file), join(dist, file.replace(/ts$/, 'js'))];
    const { code, map } = stripTypes(source, { sourcemap: true });
    mkdirSync(dirname(output), { recursive: true });
    writeFileSync(output, `${code}//# sourceMappingURL=${basename(output)}.map\n`);
    // A stack trace needs only the positions. A copy of the source would double the size of the build.
    const sourceUrl = relative(dirname(output), source).replaceAll(sep, '/');
    writeFileSync(`${output}.map`, JSON.stringify({ ...map, sources: [sourceUrl], sourcesContent: undefined }));
  }
}

/** Gives the bundler each module with its source map, so that the bundle's maps lead to src/ and not to dist/. */
const withSourceMaps = {
  name: 'with-source-maps',
  load(path) {
    if (!existsSync(`${path}.map`)) return null;
    return { code: readFileSync(path, 'utf8'), map: readFileSync(`${path}.map`, 'utf8') };
  },
};

/** Node takes a millisecond to load each module, so the command and its threads start from a few joined files. */
async function bundle() {
  const { build } = await import('rolldown');
  await build({
    cwd: dist,
    input: {
      main: 'cli/main.js',
      'dump-worker': 'dump/map/worker.js',
      'load-worker': 'load/assemble/worker.js',
      'sparql-worker': 'serve/sparql/worker.js',
      'parser-worker': 'rdf/parse/parser-worker.js',
    },
    external: (id, importer) => importer !== undefined && !id.startsWith('.') && !isAbsolute(id),
    platform: 'node',
    plugins: [withSourceMaps],
    output: { dir: 'bundle', format: 'esm', sourcemap: true, sourcemapExcludeSources: true },
  });
}

// Only /docs needs these files, so only a build for the package stops for want of them.
await import('./swagger-ui.js').catch((error) => {
  if (process.argv.includes('--types') || error.code !== 'MODULE_NOT_FOUND') throw error;
  console.error('swagger-ui-dist is not installed, so /docs will not work. Run npm install.');
});

const inputs = [fileURLToPath(import.meta.url), ...['', ...sources].map((file) => join(root, 'src', file))];
if (inputs.some((file) => changed(file) >= changed(join(dist, 'bundle', 'main.js')))) {
  rmSync(dist, { recursive: true, force: true });
  await compile();
  for (const [name, module] of Object.entries(JOINED)) {
    writeFileSync(join(dist, `${module}.js`), `export * from '#${name}-library';\n`);
    rmSync(join(dist, `${module}.js.map`));
  }
  await bundle();
}
if (process.argv.includes('--types') && !changed(join(dist, 'index.d.ts'))) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(process.execPath, [tsc, '--project', root, '--emitDeclarationOnly', '--noCheck'], {
    stdio: ['ignore', 2, 2],
  });
}
