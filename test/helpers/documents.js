import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { BSON } from 'mongodb';
import { isScalar, isSeq, parseDocument } from 'yaml';
import { DATA } from './files.js';

/** Extended JSON as BSON, without the product's reader. YAML's parser keeps the order of keys and how numbers are spelled. */
export function bsonOf(line) {
  const convert = (node) => {
    if (isSeq(node)) return node.items.map(convert);
    if (isScalar(node)) {
      if (typeof node.value !== 'number') return node.value;
      return /[.e]/i.test(node.source)
        ? new BSON.Double(node.value)
        : Math.abs(node.value) < 2 ** 31
          ? new BSON.Int32(node.value)
          : BSON.Long.fromString(node.source);
    }
    if (
      /^\$(oid|number\w+|date|binary|uuid|timestamp|regularExpression|minKey|maxKey)$/.test(node.items[0]?.key.value)
    ) {
      return BSON.EJSON.deserialize({ value: node.toJSON() }, { relaxed: false }).value;
    }
    return new Map(node.items.map(({ key, value }) => [key.value, convert(value)]));
  };
  return Buffer.from(BSON.serialize(convert(parseDocument(line).contents)));
}

export function bsonLines(text) {
  return text.split('\n').filter(Boolean).map(bsonOf);
}

/** The public collections, as [name, path]. */
export function publicCollections() {
  const files = readdirSync(join(DATA, 'mongo'), { recursive: true }).filter((file) => file.endsWith('.json'));
  return files.map((file) => [/([^/]+)\.json$/.exec(file)[1], join(DATA, 'mongo', file)]);
}

export function readCollection(path) {
  return readFileSync(path, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => BSON.EJSON.parse(line, { relaxed: false }));
}

export function splitBson(bytes) {
  const documents = [];
  for (let at = 0; at < bytes.length;) documents.push(bytes.subarray(at, (at += bytes.readInt32LE(at))));
  return documents;
}

/** A document as text that shows every type and byte, with its keys sorted, and with `unordered` its arrays too. */
export function normalForm(bytes, unordered = false, at = 0, isArray = false) {
  const parts = [...BSON.onDemand.parseToElements(bytes, at)].map(([type, nameAt, nameLength, valueAt, length]) => {
    const value =
      type === 3 || type === 4
        ? normalForm(bytes, unordered, valueAt, type === 4)
        : `${type}:${JSON.stringify(bytes.toString('latin1', valueAt, valueAt + length))}`;
    return isArray ? value : `${bytes.toString('latin1', nameAt, nameAt + nameLength)}=${value}`;
  });
  return isArray ? `[${(unordered ? parts.sort() : parts).join()}]` : `{${parts.sort().join()}}`;
}

/** Compares two databases in everything but the order of keys and documents. */
export function assertSameDocuments(actual, expected, unordered = false) {
  const forms = (contents) =>
    Object.fromEntries(
      Object.entries(contents).map(([name, documents]) => [
        name,
        documents.map((bytes) => normalForm(bytes, unordered)).sort(),
      ]),
    );
  const [got, wanted] = [forms(actual), forms(expected)];
  // Only the documents that differ, so that a failure is short enough to read.
  const only = (one, other) =>
    Object.entries(one).flatMap(([name, all]) => {
      const known = new Set(other[name]);
      return all
        .filter((form) => !known.has(form))
        .slice(0, 3)
        .map((form) => `${name}: ${form}`);
    });
  assert.deepEqual(only(got, wanted), only(wanted, got));
  assert.deepEqual(got, wanted);
}

export function assertSameBytes(actual, expected) {
  assertSameDocuments(actual, expected);
  const hex = (contents, name) => contents[name].map((bytes) => bytes.toString('hex')).sort();
  for (const name of Object.keys(expected)) assert.deepEqual(hex(actual, name), hex(expected, name));
}
