// Writes generated/known-terms.json: the names in each built-in vocabulary, from Zazuko's copies of them.
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';

const root = new URL('..', import.meta.url);
const target = new URL('generated/known-terms.json', root);
const changed = (url) => statSync(url, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** Terms that are newer than those copies. */
const ADDED = {
  'http://www.w3.org/ns/dcat#':
    'DatasetSeries first last prev inSeries seriesMember version hasVersion hasCurrentVersion previousVersion',
  'http://www.w3.org/1999/02/22-rdf-syntax-ns#': 'dirLangString reifies',
};

if (changed(target) < Math.max(changed(new URL(import.meta.url)), changed(new URL('package-lock.json', root)))) {
  const folder = new URL('node_modules/@vocabulary/', root);
  const terms = {};
  for (const name of readdirSync(folder)) {
    const quads = readFileSync(new URL(`${name}/${name}.nq`, folder), 'utf8');
    const [, namespace] = /<([^>]+)> \.$/m.exec(quads);
    const subjects = [...quads.matchAll(/^<([^>]+)>/gm)]
      .map(([, iri]) => iri)
      .filter((iri) => iri.startsWith(namespace));
    terms[namespace] = [...new Set(subjects.map((iri) => iri.slice(namespace.length))), ADDED[namespace]]
      .filter(Boolean)
      .join(' ');
  }
  mkdirSync(new URL('.', target), { recursive: true });
  writeFileSync(target, JSON.stringify(terms));
}
