// Compiles src/ into dist/, unless dist/ is newer than all of it.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const stamp = join(root, 'node_modules', '.mjld-built');
const changed = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const sources = [
  'tsconfig.json',
  'src',
  ...readdirSync(join(root, 'src'), { recursive: true }).map((file) => join('src', file)),
];

if (!changed(join(root, 'dist', 'index.js')) || sources.some((file) => changed(join(root, file)) >= changed(stamp))) {
  rmSync(join(root, 'dist'), { recursive: true, force: true });
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  try {
    execFileSync(process.execPath, [tsc, '--project', root], { stdio: ['ignore', 2, 2] });
  } catch {
    process.exit(1);
  }
  writeFileSync(stamp, '');
}
