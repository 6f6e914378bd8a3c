// A graph of made-up people in other people's vocabularies, ten triples each, as each syntax is usually written.
import { createWriteStream } from 'node:fs';
import { extname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { seeded, word } from './workloads.js';

const PREFIXES = {
  p: 'http://people.example/',
  o: 'http://other.example/',
  schema: 'http://schema.org/',
  rdf: 'http://www.w3.org/1999/02/22-rdf-syntax-ns#',
  xsd: 'http://www.w3.org/2001/XMLSchema#',
  owl: 'http://www.w3.org/2002/07/owl#',
};
const declared = (spell) => Object.entries(PREFIXES).map(spell).join('');
const expand = (name) => PREFIXES[name.slice(0, name.indexOf(':'))] + name.slice(name.indexOf(':') + 1);

const CONTEXT = {
  ...PREFIXES,
  '@vocab': PREFIXES.schema,
  knows: { '@type': '@id' },
  birthDate: { '@type': 'xsd:date' },
};

/** By extension: the text before the people, that of one, and the text after them. */
const SYNTAXES = {
  '.ttl': [
    declared(([name, iri]) => `@prefix ${name}: <${iri}> .\n`),
    (one) => `${one.id} a schema:${one.type} ; schema:name "${one.name}" ;
  schema:description "${one.en}"@en, "${one.de}"@de ; schema:birthDate "${one.born}"^^xsd:date ;
  schema:knows ${one.knows.join(', ')} ; schema:address [ schema:addressLocality "${one.town}" ; schema:floorLevel ${one.floor} ] .\n`,
    '',
  ],
  '.nt': [
    '',
    ({ index, ...one }) => {
      const [subject, address, schema] = [`<${expand(one.id)}>`, `_:a${index}`, `<${PREFIXES.schema}`];
      return `${subject} <${PREFIXES.rdf}type> ${schema}${one.type}> .
${subject} ${schema}name> "${one.name}" .
${subject} ${schema}description> "${one.en}"@en .
${subject} ${schema}description> "${one.de}"@de .
${subject} ${schema}birthDate> "${one.born}"^^<${PREFIXES.xsd}date> .
${one.knows.map((other) => `${subject} ${schema}knows> <${expand(other)}> .\n`).join('')}${subject} ${schema}address> ${address} .
${address} ${schema}addressLocality> "${one.town}" .
${address} ${schema}floorLevel> "${one.floor}"^^<${PREFIXES.xsd}integer> .\n`;
    },
    '',
  ],
  '.jsonld': [
    `{"@context": ${JSON.stringify(CONTEXT)}, "@graph": [\n`,
    ({ index, id, type, name, born, knows, ...one }) =>
      (index > 0 ? ',\n' : '') +
      JSON.stringify({
        '@id': id,
        '@type': type,
        name,
        description: ['en', 'de'].map((language) => ({ '@value': one[language], '@language': language })),
        birthDate: born,
        knows,
        address: { addressLocality: one.town, floorLevel: one.floor },
      }),
    '\n]}\n',
  ],
  '.rdf': [
    `<?xml version="1.0" encoding="utf-8"?>\n<rdf:RDF${declared(([name, iri]) => ` xmlns:${name}="${iri}"`)}>\n`,
    (one) => `  <schema:${one.type} rdf:about="${expand(one.id)}">
    <schema:name>${one.name}</schema:name>
    <schema:description xml:lang="en">${one.en}</schema:description>
    <schema:description xml:lang="de">${one.de}</schema:description>
    <schema:birthDate rdf:datatype="${PREFIXES.xsd}date">${one.born}</schema:birthDate>
${one.knows.map((other) => `    <schema:knows rdf:resource="${expand(other)}"/>\n`).join('')}    <schema:address rdf:parseType="Resource">
      <schema:addressLocality>${one.town}</schema:addressLocality>
      <schema:floorLevel rdf:datatype="${PREFIXES.xsd}integer">${one.floor}</schema:floorLevel>
    </schema:address>
  </schema:${one.type}>\n`,
    '</rdf:RDF>\n',
  ],
};

/** With `links`, which needs Turtle, each person also has an alias that others refer to. */
export function writeForeignGraph(path, people, links) {
  const random = seeded(3);
  const [header, spell, footer] = SYNTAXES[extname(path)];
  const anyone = () => `${links ? 'o' : 'p'}:n${Math.floor(random() * people)}`;
  const person = (index) =>
    spell({
      index,
      id: `p:n${index}`,
      type: ['Person', 'Patient', 'Researcher'][index % 3],
      name: word(random, 12),
      en: word(random, 30),
      de: word(random, 30),
      born: `19${50 + (index % 50)}-03-14`,
      knows: [anyone(), anyone()],
      town: word(random, 8),
      floor: index % 9,
    });
  function* chunks(line) {
    for (let start = 0; start < people; start += 1000)
      yield Array.from({ length: Math.min(1000, people - start) }, (_, offset) => line(start + offset)).join('');
  }
  return pipeline(function* () {
    yield header;
    yield* chunks(person);
    if (links) yield* chunks((index) => `o:n${index} owl:sameAs p:n${index} .\n`);
    yield footer;
  }, createWriteStream(path));
}
