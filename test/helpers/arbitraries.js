import fc from 'fast-check';
import { BSON } from 'mongodb';

export const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary', maxLength: 8 }),
  fc.constantFrom('', '.', '..', 'int:7', '_:b', 'http://a.example/', 'urn:mjld:null', '\\u0022', '"""\n<a> .'),
);
const key = fc.oneof(
  text.map((word) => word.replaceAll('\0', '')),
  fc.constantFrom('0', '1', '__proto__', '@id', '@value', '@type', '@language', '$set', 'a.b', '_sameAs', 'xsd'),
);
const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });

const keyValue = fc.oneof(
  text,
  fc.integer().map((value) => new BSON.Int32(value)),
  fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((value) => BSON.Long.fromBigInt(value)),
  fc.double().map((value) => new BSON.Double(value)),
  bytes(16).map((bits) => new BSON.Decimal128(bits)),
  bytes(12).map((id) => new BSON.ObjectId(id)),
  bytes(16).map((id) => new BSON.Binary(id, 4)),
  fc
    .tuple(fc.uint8Array({ maxLength: 9 }), fc.constantFrom(0, 1, 3, 128))
    .map(([data, subtype]) => new BSON.Binary(data, subtype)),
  fc.date({ noInvalidDate: true }),
  fc.constantFrom(true, false, null, new BSON.MinKey(), new BSON.MaxKey(), new BSON.Timestamp({ t: 7, i: 1 })),
);

const nearTerm = fc.oneof(
  fc
    .tuple(
      fc.constantFrom('1', 'x'),
      fc.constantFrom('http://www.w3.org/2001/XMLSchema#integer', 'http://a.example/t', 'no iri'),
    )
    .map(([value, type]) => ({ '@value': value, '@type': type })),
  fc.constantFrom('en', 'EN', 'no tag').map((tag) => ({ '@value': 'x', '@language': tag })),
  fc
    .constantFrom('http://a.example/x', 'http://www.w3.org/1999/02/22-rdf-syntax-ns#nil', 'urn:mjld:null', '_:b')
    .map((id) => ({ '@id': id })),
);

const { entries } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    keyValue,
    keyValue,
    nearTerm,
    fc.constantFrom(new BSON.BSONRegExp('^a/"', 'im'), new BSON.Code('f()')),
    fc.array(tie('value'), { maxLength: 4 }),
    tie('entries').map((pairs) => new Map(pairs)),
  ),
  entries: fc.array(fc.tuple(key, tie('value')), { maxLength: 5 }),
}));

/** Documents of every BSON type, with awkward keys, as raw BSON. */
export const document = fc
  .tuple(
    fc.oneof(
      keyValue,
      keyValue.map((part) => ({ part })),
    ),
    entries,
  )
  .map(([id, pairs]) =>
    Buffer.from(BSON.serialize(new Map([['_id', id], ...pairs.filter(([name]) => name !== '_id')]))),
  );

const XSD = 'http://www.w3.org/2001/XMLSchema#';
const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const iri = fc.constantFrom('a', 'b', 'c', 'd').map((name) => `<http://n.example/${name}>`);
const blank = fc.nat(7).map((number) => `_:b${number}`);
const literal = fc.oneof(
  fc.constantFrom(
    '"x"',
    '""',
    '"http://n.example/a"',
    '"_:0123456789abcdef01234567"',
    '"x"@en',
    '"y"@en',
    '"x"@pt-BR',
    '"x"^^<http://t.example/odd>',
    '"0a:"^^<urn:mjld:bson>',
  ),
  fc
    .constantFrom(
      '1 integer',
      '2 int',
      '3 long',
      '99999999999 integer',
      '300 byte',
      'soon integer',
      '1.5 decimal',
      '1.5e0 double',
      '1.1 float',
      'true boolean',
      '2020-02-29 date',
      '2020-02-29Z date',
      '2020-01-01T00:00:00Z dateTime',
      '2020-01-01T00:00:00 dateTime',
      '-0500 gYear',
      'AQ== base64Binary',
    )
    .map((pair) => `"${pair.replace(' ', `"^^<${XSD}`)}>`),
);
const predicate = fc.constantFrom(
  '<http://p.example/name>',
  '<http://q.example/ns#name>',
  '<http://p.example/_id>',
  '<http://p.example/a.b>',
  '<http://p.example/>',
  `<${RDF}type>`,
  `<${RDF}first>`,
  `<${RDF}rest>`,
  `<${RDF}_1>`,
  '<http://www.w3.org/2002/07/owl#sameAs>',
);
const object = fc.oneof(iri, blank, literal, fc.constantFrom(`<${RDF}nil>`, `<${RDF}Seq>`, '<urn:mjld:null>'));
const triple = fc.tuple(fc.oneof(iri, blank), predicate, object).map((terms) => `${terms.join(' ')} .\n`);
const list = fc
  .tuple(fc.oneof(iri, blank), predicate, fc.array(object, { maxLength: 3 }), fc.nat(99))
  .map(([subject, link, items, number]) => {
    const cell = (index) => (index === items.length ? `<${RDF}nil>` : `_:l${number}c${index}`);
    return `${subject} ${link} ${cell(0)} .\n${items.map((item, index) => `${cell(index)} <${RDF}first> ${item} .\n${cell(index)} <${RDF}rest> ${cell(index + 1)} .\n`).join('')}`;
  });

/** N-Triples with shared, cyclic and loose blank nodes, whole and broken lists, odd datatypes and clashing local names. */
export const graph = fc
  .array(fc.oneof({ arbitrary: triple, weight: 5 }, list), { minLength: 1, maxLength: 25, size: 'max' })
  .map((lines) => lines.join(''));
