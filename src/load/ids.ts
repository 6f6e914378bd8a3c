import { requiredField, type Value } from '../bson/read.js';
import { sortKey } from '../bson/sort-key.js';

export function idIn(document: Buffer): Value {
  return requiredField(document, '_id');
}

export function byId(documents: Buffer[]): Map<string, Buffer> {
  return new Map(documents.map((document) => [sortKey(idIn(document)), document]));
}
