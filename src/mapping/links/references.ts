import { latin1At } from '../../base/bytes.js';
import { combinations, toArray } from '../../base/collections.js';
import { quote, unlessBad } from '../../base/errors.js';
import { wholeNumber } from '../../bson/decimal.js';
import { asDocument } from '../../bson/literal.js';
import { valuesAt } from '../../bson/match.js';
import { storedAt } from '../../bson/paths.js';
import { elementsOf, fieldOf, holdsFields, isNumberType, sameValue, stringAt, T, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { documentValue, stringValue } from '../../bson/write.js';
import { Misfit } from '../../values/functions/misfit.js';
import { spell } from '../../values/literals.js';
import { readingsOf } from '../../values/readings.js';
import type { Join } from '../rules/definition.js';
import { evaluate, iriFrom } from '../rules/evaluate.js';
import type { TemplateKey } from '../rules/expr.js';
import type { DocumentClass } from '../shape.js';

/** Where the documents of a class lie, which a DBRef to one must agree with. */
export interface Home {
  collection: string;
  database?: string;
}

/** The node that a stored document is. Throws BadValue if its key is missing. */
export function nodeOfDocument({ template, identity, shape }: DocumentClass, document: Buffer): string | undefined {
  const { idField } = shape;
  const stated = idField && fieldOf(document, idField.key);
  if (idField && stated?.type === T.string) return idField.resolver.expand(stringAt(stated.bytes), false) ?? undefined;
  const id = fieldOf(document, '_id');
  const node = id && template.isSimple ? identity.nodeOf(id) : undefined;
  return (
    node ??
    (template.key === '_id' && !template.isBlank ? id && template.fill(id) : iriFrom(template, { object: document }))
  );
}

/** The key that a reference to a node holds. Throws BadValue if there is none. */
export function keyOfNode(
  { template, name, identity }: Pick<DocumentClass, 'name' | 'template' | 'identity'>,
  node: string,
): Value {
  const key = template.keyOf(node);
  if (key) return key;
  if (template.key === '_id' && !template.matches(node)) return identity.idOf(node);
  throw new Misfit(
    `${quote(node)} does not hold a ${template.key} of ${name}. Use an IRI like ${template.prefix}…, or link the two with owl:sameAs.`,
  );
}

/**
 * The key in a reference, however it was stored: as itself, as hex text, in a DBRef, or in a copy of its target.
 * Returns undefined if it holds no such key.
 */
export function keyInReference(reference: Value, key: TemplateKey, home: Home): Value | undefined {
  const value = reference.type === T.document ? keyInObject(reference, key, home) : reference;
  if (!value || value.type === T.null || value.type === T.array || (holdsFields(value.type) && !key.isObject))
    return undefined;
  if (key.type === 'ObjectId' && isHexId(value))
    return { type: T.objectId, bytes: Buffer.from(stringAt(value.bytes), 'hex') };
  return value;
}

function keyInObject(object: Value, key: TemplateKey, home: Home): Value | undefined {
  if (!fieldOf(object.bytes, '$ref')) return storedAt(object.bytes, key.path) ?? (key.isObject ? object : undefined);
  const agrees = (field: string, name: string | undefined): boolean => {
    const stated = fieldOf(object.bytes, field);
    return !stated || name === undefined || sameValue(stated, stringValue(name));
  };
  const isOfTarget = key.name === '_id' && agrees('$ref', home.collection) && agrees('$db', home.database);
  return isOfTarget ? fieldOf(object.bytes, '$id') : undefined;
}

/** Whether a key is an ObjectId where its target is known by something else, such as a slug. */
export function isStrayObjectId({ type }: Value, key: TemplateKey): boolean {
  return (
    type === T.objectId &&
    !key.byText &&
    key.name !== '_id' &&
    (key.type ? key.type !== 'ObjectId' : !/id$/i.test(key.name))
  );
}

export function isHexId({ type, bytes }: Value): boolean {
  return type === T.string && bytes.length === 29 && /^[0-9a-f]{24}$/i.test(stringAt(bytes));
}

/** The values by which a join finds a document. As in `$lookup`, an array is found by each of its items. */
export function keysAt(document: Buffer, path: readonly string[]): Value[] {
  return valuesAt(asDocument(document), path)
    .flatMap((value): Value[] => (value?.type === T.array ? elementsOf(value.bytes) : toArray(value)))
    .filter(({ type }) => type !== T.null && type !== T.undefined);
}

/** The key of a join on several fields. */
export function tupleOf(values: readonly Value[]): Value {
  return documentValue(values.map((value, index) => [String(index), value]));
}

/** The keys by which a join finds a document. */
export function joinKeysOf({ paths, computed }: Join, document: Buffer): Value[] {
  if (computed) return toArray(unlessBad(() => evaluate({ op: 'template', template: computed }, { object: document })));
  if (paths.length === 1) return keysAt(document, paths[0]);
  return combinations(paths.map((path) => keysAt(document, path))).map(tupleOf);
}

/** The top-level fields that a join's keys come from. */
export function fieldsOfJoin({ paths, computed }: Join): string[] {
  return (computed?.reads.map(({ path }) => path) ?? paths).map(([first]) => first);
}

/** Text that is equal for the keys that MongoDB takes as equal, and quicker to make than a sort key. */
export function joinKey(join: Join, key: Value): string {
  const { type, bytes } = key;
  if (type === T.string) return `${join.id}s${latin1At(bytes, 4, bytes.length - 1)}`;
  if (join.byText) return joinKeyByText(join, key);
  if (type === T.int32) return `${join.id}n${bytes.readInt32LE()}`;
  const whole = isNumberType(type) ? wholeNumber(spell(key).text) : undefined;
  return whole === undefined ? `${join.id}v${sortKey(key)}` : `${join.id}n${whole}`;
}

function joinKeyByText(join: Join, key: Value): string {
  const texts = (join.paths.length > 1 ? elementsOf(key.bytes) : [key]).map((part) => spell(part).text);
  return joinKey(join, stringValue(texts.length > 1 ? JSON.stringify(texts) : texts[0]));
}

/** The stored values that a join takes as equal to one of its keys, or to a part of one. */
export function spellingsOfKey({ byText }: Pick<Join, 'byText'>, key: Value): Value[] {
  return byText ? readingsOf(spell(key).text) : [key];
}
