// Compiles kernel/ to WebAssembly, and writes it as a module under generated/. It does nothing if kernel/ is unchanged.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const folder = new URL('../kernel/', import.meta.url);
const target = new URL('../generated/kernel.js', import.meta.url);

const sources = [new URL(import.meta.url), ...readdirSync(folder).map((file) => new URL(file, folder))];
const hash = sources.reduce((sum, file) => sum.update(readFileSync(file)), createHash('sha256'));
const stamp = `// Compiled from the sources with the hash ${hash.digest('hex')}.\n`;

if (!existsSync(target) || !readFileSync(target, 'utf8').startsWith(stamp)) {
  const { default: asc } = await import('assemblyscript/asc');
  let binary;
  const flags = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--outFile', 'lines.wasm'];
  const { error, stderr } = await asc.main(['lines.ts', '--baseDir', fileURLToPath(folder), ...flags], {
    writeFile: (_, contents) => void (binary = contents),
  });
  if (error) throw new Error(`The kernel does not compile.\n${stderr}`);
  mkdirSync(new URL('.', target), { recursive: true });
  // It is text in a module, so that an application that bundles the library takes it along.
  writeFileSync(target, `${stamp}export default '${Buffer.from(binary).toString('base64')}';\n`);
  writeFileSync(new URL('kernel.d.ts', target), 'declare const base64: string;\nexport default base64;\n');
}
