// An ESLint rule for src/: a folder imports only from those after it, and no file leads back to itself, even by a type.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

/** See docs/architecture.md. */
const LAYERS =
  `cli serve sync api compare init schema load dump mapping model values graph rdf mongo bson spill io base`.split(' ');
const UNAWARE = { graph: ['mongo', 'bson'], rdf: ['mongo', 'bson'] };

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

function problemOf(file, target) {
  const [own, other] = [file, target].map((path) => relative(SOURCE, path).split(sep)[0]);
  if (LAYERS.indexOf(other) < LAYERS.indexOf(own) || UNAWARE[own]?.includes(other))
    return `${own} may not import from ${other}.`;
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
