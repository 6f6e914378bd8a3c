import { seeded } from './graphs.js';

const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const REFERENCES = [
  'http://o.example/a',
  'http://o.example/?a=1&amp;b',
  '&o;é',
  'x',
  '../y/./z',
  '#f',
  '',
  '?q',
  '/r',
  '//h.example/s',
  '.hidden',
];
const BASES = ['http://b.example/1/2/3', 'http://c.example', 'http://d.example/p?q#f'];
const TEXTS = ['tide', ' ', 'é😀', '&amp;&lt;', '&#233;&#x1F600;', '&o;', 'a > b', '[1] x', '&#13;&#10;'];

/**
 * A valid RDF/XML document, in every form of the grammar. `old` writes the same one without the prefixes that the
 * RDF/XML of 1999 did not need.
 */
export function madeUpRdfXml(seed, { old = false } = {}) {
  const random = seeded(Math.imul(seed, 0x9e3779b1));
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const maybe = (text, chance = 0.2) => (random() < chance ? text : '');
  const some = (most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make).join('');
  let ids = 0;

  const attribute = (name, value) =>
    `${pick(' ', ' ', '\n\t')}${name}${pick('=', '=', '=', ' = ')}${pick(`"${value}"`, `'${value}'`)}`;
  const rdf = (name, value) => attribute(old && !/nodeID|datatype/.test(name) ? name : `r:${name}`, value);
  const iri = (name) => rdf(name, pick(...REFERENCES));
  const label = () => rdf('nodeID', pick('n1', 'n2', 'é.3'));
  const id = () => rdf('ID', `i${ids++}`);
  const gap = () => pick('', '', '\n  ', ' ', '<!-- a > b -->', '<?note it?>');
  const text = () => some(3, () => pick(...TEXTS, '\n', '<![CDATA[<a> & b]]>', '<!-- c -->'));
  const scope = (isRoot) =>
    maybe(attribute('xml:base', pick(...BASES))) +
    maybe(attribute('xml:lang', pick('en', 'de-ch'))) +
    maybe(attribute('xmlns:e', 'http://other.example/v#'), isRoot ? 0 : 0.1);
  const described = () => attribute('e:n', pick(...TEXTS)) + maybe(iri('type'), 0.4);
  const element = (name, attributes, body) =>
    body === '' && random() < 0.5
      ? `<${name}${attributes}/>`
      : `<${name}${attributes}>${body}</${name}${maybe(' ', 0.1)}>`;

  const properties = (depth) => some(depth < 3 ? 4 : 0, () => gap() + property(depth + 1)) + gap();
  const node = (depth, declarations = '') =>
    element(
      pick('r:Description', 'e:Thing', 'Place', 'r:Seq'),
      declarations +
        pick(iri('about'), iri('about'), id(), label(), '') +
        scope(declarations !== '') +
        maybe(described()),
      properties(depth),
    );
  const property = (depth) => {
    const [attributes, body] = pick(
      () => ['', text()],
      () => [iri('datatype'), text()],
      () => [iri('resource') + maybe(described()), ''],
      () => [label() + maybe(described()), ''],
      () => [described(), ''],
      () => ['', gap() + node(depth) + gap()],
      () => [rdf('parseType', 'Resource'), properties(depth)],
      () => [rdf('parseType', 'Collection'), some(2, () => gap() + node(depth))],
    )();
    return element(pick('e:p', 'e:größe', 'q', 'r:li', 'r:value'), attributes + scope() + maybe(id(), 0.1), body);
  };

  const declarations = ` xmlns:r="${RDF}" xmlns:e="&o;v/" xmlns="http://default.example/"`;
  const root =
    random() < 0.3
      ? node(0, declarations)
      : element(
          'r:RDF',
          declarations + scope(true),
          some(4, () => gap() + node(0)),
        );
  return `<?xml version="1.0"?>\n<!DOCTYPE r:RDF [<!ENTITY o "http://o.example/">]>\n${root}\n`;
}
