// ESLint rules for src/. A folder imports only from those after it, and no file leads back to itself, even by a type.
// What a model's fields mean is decided in mapping/compile, so the folders above mapping do not read them.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** See docs/architecture.md. */
const LAYERS =
  `cli serve sync api query compare init schema load dump mapping model values graph rdf mongo bson spill io base`.split(
    ' ',
  );
const UNAWARE = { graph: ['mongo', 'bson'], rdf: ['mongo', 'bson'] };

const FIELD_MODULES = /^(model\/(model|read-[\w-]+)\.ts|mapping\/compile\/.*)$/;
const READS_FIELDS = "Only mapping and init may read a model's fields. Use the definitions in mapping/rules instead.";

const SOURCE = fileURLToPath(new URL('../src', import.meta.url));
const IMPORT = /(?:from |import\()'(\.[^']*)js'/g;
const graph = new Map();

function importsIn(file, text) {
  return [...text.matchAll(IMPORT)].map((match) => ({ target: join(dirname(file), `${match[1]}ts`), at: match.index }));
}

function pathBetween(from, to, seen) {
  if (from === to) return [to];
  if (seen.has(from) || !existsSync(from)) return undefined;
  seen.add(from);
  if (!graph.has(from)) graph.set(from, importsIn(from, readFileSync(from, 'utf8')));
  for (const { target } of graph.get(from)) {
    const rest = pathBetween(target, to, seen);
    if (rest) return [from, ...rest];
  }
}

function folderOf(path) {
  return relative(SOURCE, path).split(sep)[0];
}

/** `init` writes models, and so needs their fields. */
function mayReadFields(file) {
  return folderOf(file) === 'init' || LAYERS.indexOf(folderOf(file)) >= LAYERS.indexOf('mapping');
}

function problemOf(file, target) {
  const [folder, other] = [file, target].map(folderOf);
  if (!mayReadFields(file) && FIELD_MODULES.test(relative(SOURCE, target).replaceAll(sep, '/'))) return READS_FIELDS;
  if (LAYERS.indexOf(other) < LAYERS.indexOf(folder) || UNAWARE[folder]?.includes(other))
    return `${folder} may not import from ${other}.`;
  const cycle = pathBetween(target, file, new Set());
  return cycle && `This import closes a cycle: ${cycle.map((path) => relative(SOURCE, path)).join(' -> ')}.`;
}

export const oneWayImports = {
  create: ({ filename, sourceCode, report }) => ({
    Program() {
      for (const { target, at } of importsIn(filename, sourceCode.text)) {
        const message = problemOf(filename, target);
        if (message) report({ message, loc: sourceCode.getLocFromIndex(at) });
      }
    },
  }),
};

/** `settings.model.classes` would reach the fields with no import at all. */
export const noModelFields = {
  create({ filename, sourceCode, report }) {
    if (mayReadFields(filename)) return {};
    const check = (object, property) => {
      if (property.name === 'classes' && typeNameOf(object) === 'Model')
        report({ message: READS_FIELDS, node: property });
    };
    const typeNameOf = (node) => sourceCode.parserServices.getTypeAtLocation(node).getNonNullableType().symbol?.name;
    return {
      MemberExpression: ({ object, property }) => check(object, property),
      'ObjectPattern > Property': ({ parent, key }) => check(parent, key),
    };
  },
};
