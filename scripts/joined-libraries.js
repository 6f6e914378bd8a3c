// Joins the packages behind some modules of src/ into one file each, with their licences. As they are, they would take
// 28 MB, and half a second to load. A file is made again only when its module or the lock file has changed.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** The modules, by the name of their folder under generated/. */
export const JOINED = { sparql: 'query/library', 'json-path': 'model/rml/json-path-library' };

function noticeOf(directory) {
  const { name, version, license } = JSON.parse(readFileSync(join(directory, 'package.json'), 'utf8'));
  const file = readdirSync(directory).find((entry) => /^licen[cs]e/i.test(entry));
  return `${name} ${version} (${license})\n\n${file ? readFileSync(join(directory, file), 'utf8') : ''}`;
}

for (const [name, module] of Object.entries(JOINED)) {
  const input = join(root, 'src', `${module}.ts`);
  const folder = join(root, 'generated', name);
  const stampFile = join(folder, 'stamp.txt');
  const stamp = [input, join(root, 'package-lock.json')]
    .reduce((hash, file) => hash.update(readFileSync(file)), createHash('sha256'))
    .digest('hex');
  if (existsSync(stampFile) && readFileSync(stampFile, 'utf8') === stamp) continue;
  const { build } = await import('rolldown');
  rmSync(folder, { recursive: true, force: true });
  const { output } = await build({
    input: { library: input },
    platform: 'node',
    output: { dir: folder, format: 'esm' },
  });
  const packages = output[0].moduleIds.flatMap(
    (id) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(id)?.[0] ?? [],
  );
  writeFileSync(join(folder, 'LICENSES.txt'), [...new Set(packages)].sort().map(noticeOf).join('\n\n'));
  writeFileSync(stampFile, stamp);
}
