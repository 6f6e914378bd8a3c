import { dotted } from '../../bson/paths.js';
import { elementsOf, T, type Value } from '../../bson/read.js';
import { linkOf, publishedWithin } from '../../mapping/rules/definition.js';
import type { BoundClass } from '../../mapping/shape.js';
import type { DeclaredType } from '../../values/types.js';

/* The words that tell a client what a write expected. */

const EXPECTED: Record<DeclaredType, string> = {
  String: 'a string',
  IRI: 'an IRI',
  Boolean: 'true or false',
  Int32: 'a whole number of at most 32 bits',
  Long: 'a whole number of at most 64 bits',
  Double: 'a number',
  Number: 'a number',
  Decimal128: 'a decimal number, such as "12.50"',
  Date: 'a date, such as "2024-05-17T09:30:00Z"',
  ObjectId: '24 hexadecimal digits',
  UUID: 'a UUID',
  Buffer: 'binary data',
  Object: 'an object',
  GeoJSON: 'a GeoJSON geometry',
  Plain: 'a plain value',
  Mixed: 'a plain value',
};

export function expectedOf(type: DeclaredType): string {
  return EXPECTED[type];
}

/** A sentence that says what the field at a path takes. It is empty if the model declares no such field. */
export function expectedAt([{ definition }]: BoundClass[], path: string): string {
  const field = [...publishedWithin(definition?.object.fields ?? [])].find(({ name }) => name === path);
  if (!field) return '';
  if (field.format !== undefined) return ` Give text in the format ${field.format}.`;
  const item = linkOf(field) ? 'a key or an IRI' : expectedOf(field.type);
  if (field.term['@container'] === '@language' && !field.language)
    return ` Give an object with ${item} for each language.`;
  return ` Give ${'an array, in which each item is '.repeat(field.depth)}${item}.`;
}

/** Where a value lies in a document, such as `lines[1].quantity`. Returns undefined if it is in no array. */
export function indexedPath(document: Buffer, { bytes: { byteOffset } }: Value): string | undefined {
  let [path, isInArray] = ['', false];
  for (
    let holder: Value = { type: T.document, bytes: document };
    holder.type === T.document || holder.type === T.array;
  ) {
    const inner = elementsOf(holder.bytes).findLast(({ bytes }) => bytes.byteOffset <= byteOffset);
    if (!inner) break;
    isInArray ||= holder.type === T.array;
    path = holder.type === T.array ? `${path}[${inner.key}]` : dotted(path, inner.key);
    holder = inner;
  }
  return isInArray ? path : undefined;
}

/** A message of `dump` or `load` ends with advice on flags and the model, which a client cannot follow. */
export function forClient(message: string): string {
  return message
    .replace(/ (Mend|Add) (it|the data)[^.]*, or pass --no-strict\.$/, '')
    .replace(/ Pass --context-map .*/, " Put the context in the body, or name this server's /context.");
}
