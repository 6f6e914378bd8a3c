// Brings a fresh clone to where it runs: dependencies, then, unless --no-build is given, the build.
import { execSync } from 'node:child_process';
import { statSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const changed = (path) => statSync(new URL(path, root), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (changed('node_modules/.package-lock.json') < changed('package-lock.json')) {
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { cwd: root, stdio: 'inherit' });
}
for (const script of process.argv.includes('--no-build') ? ['./known-terms.js', './kernel.js'] : ['./build.js'])
  await import(script);
