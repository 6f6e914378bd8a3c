import { T } from '../bson/read.js';
import { XSD } from '../rdf/vocabulary.js';
import { Iri } from '../rdf/write/writer.js';

/** Version 1 of mjld's own terms. Their meaning never changes: a new meaning gets a new name. */
export const MJLD = 'urn:mjld:';

function terms<Name extends string>(namespace: string, names: Name[]): Record<Name, Iri> {
  return Object.fromEntries(names.map((name) => [name, new Iri(namespace + name)])) as Record<Name, Iri>;
}

export const xsd = terms(XSD, ['boolean', 'integer', 'long', 'double', 'decimal', 'dateTime', 'base64Binary']);

/** Datatypes for the BSON values that XSD has none for. */
export const mjld = terms(MJLD, [
  'objectId',
  'uuid',
  'binary',
  'decimal128',
  'regex',
  'timestamp',
  'code',
  'symbol',
  'bson',
]);

/** The BSON types that have one value each, and are written as an IRI. */
export const CONSTANTS = new Map<number, Iri>(
  (['null', 'undefined', 'minKey', 'maxKey'] as const).map((name) => [T[name], new Iri(MJLD + name)]),
);

export const CONSTANT_TYPES = new Map([...CONSTANTS].map(([type, term]) => [term.iri, type]));

/** `urn:mjld:field:NAME`: a field whose usual IRI the model gives to another. */
export const SPARE_FIELD = `${MJLD}field:`;
/** `urn:mjld:repeat:N:NAME`: the Nth occurrence of a key in one document. */
export const REPEATED_FIELD = `${MJLD}repeat:`;

const UNBOUNDED = 10n ** 100n;

/** The XSD integer types, with their least and greatest values. */
export const INTEGER_RANGES = new Map<string, [bigint, bigint]>(
  Object.entries<[bigint, bigint]>({
    integer: [-UNBOUNDED, UNBOUNDED],
    long: [-(2n ** 63n), 2n ** 63n - 1n],
    int: [-(2n ** 31n), 2n ** 31n - 1n],
    short: [-32768n, 32767n],
    byte: [-128n, 127n],
    nonNegativeInteger: [0n, UNBOUNDED],
    positiveInteger: [1n, UNBOUNDED],
    nonPositiveInteger: [-UNBOUNDED, 0n],
    negativeInteger: [-UNBOUNDED, -1n],
    unsignedLong: [0n, 2n ** 64n - 1n],
    unsignedInt: [0n, 2n ** 32n - 1n],
    unsignedShort: [0n, 65535n],
    unsignedByte: [0n, 255n],
  }).map(([name, range]) => [XSD + name, range]),
);
