// TypeScript to JavaScript, for the build. As module hooks, it lets the unit tests run from the source.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { transformSync } from 'rolldown/utils';

export function stripTypes(path, { sourcemap = false } = {}) {
  const { code, map, errors } = transformSync(path, readFileSync(path, 'utf8'), {
    tsconfig: false,
    sourcemap,
    sourceType: path.endsWith('.cts') ? 'commonjs' : 'module',
    typescript: { onlyRemoveTypeImports: true },
  });
  if (errors.length > 0) throw errors[0];
  return { code, map };
}

export function resolve(specifier, context, next) {
  if (!specifier.startsWith('.') || !context.parentURL?.endsWith('.ts')) return next(specifier, context);
  return { url: new URL(specifier.replace(/js$/, 'ts'), context.parentURL).href, shortCircuit: true };
}

export function load(url, context, next) {
  if (!/\.c?ts$/.test(url)) return next(url, context);
  const { code } = stripTypes(fileURLToPath(url));
  // As CommonJS, all that it requires would pass through these hooks too.
  const asModule = `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url), module = {}; ${code}
export default module.exports;`;
  return { format: 'module', source: url.endsWith('.cts') ? asModule : code, shortCircuit: true };
}
