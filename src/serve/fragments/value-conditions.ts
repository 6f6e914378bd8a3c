import { toArray } from '../../base/collections.js';
import { T, type Value } from '../../bson/read.js';
import { buildValue, stringValue } from '../../bson/write.js';
import { resolveKey } from '../../mapping/compile/model-keys.js';
import { keysAt } from '../../mapping/links/references.js';
import type { Plan } from '../../mapping/plan.js';
import { ABSOLUTE, type Field } from '../../mapping/shape.js';
import { holdsObjects, type FieldModel } from '../../model/model.js';
import type { LiteralParts, TermText } from '../../rdf/triples.js';
import { RDF_NIL, XSD } from '../../rdf/vocabulary.js';
import type { Template } from '../../values/template.js';
import { MJLD, xsd } from '../../values/terms.js';
import { allOf, anyOf, at, equalTo, readingsOf, type Condition } from '../data/conditions.js';
import { MOST_READINGS, storedNode, type Published } from '../data/dataset.js';
import { isStoredMap, storedModel } from '../data/shown.js';

/* Which stored values may be written as a term. */

const DAY_MS = 86_400_000;

/** A term of a pattern, with the documents that it names. */
export interface Bound {
  text: TermText;
  literal?: LiteralParts;
  documents: Published[];
}

export type Matcher = (term: Bound) => Condition;

/** A template, and for each of its keys where that is stored. */
export interface StoredTemplate {
  template: Template;
  paths: (string[] | undefined)[];
}

export function valueMatcher(plan: Plan, field: Field, path: string[] | undefined, named?: StoredTemplate): Matcher {
  const model = storedModel(field);
  return (term) => {
    const { text, literal } = term;
    if (field.claims && !model?.ref && !(model && holdsObjects(model)) && !field.claims(literal?.text ?? text))
      return undefined;
    if (literal) return literalCondition(field, path, literal);
    // Null, an empty list and the like are IRIs too.
    if (text.startsWith(MJLD) || text === RDF_NIL || isStoredMap(field) || model?.separator !== undefined)
      return at(path, { $exists: true });
    const stated = wrapped(field, path, '@id', storedNode(text, plan.settings.genid));
    if (model?.ref !== undefined) return anyOf([stated, equalTo(path, keysFor(plan, model, term))]);
    if (model?.values)
      return equalTo(
        path,
        model.values.flatMap(([key, iri]) => (iri === text ? readingsOf(key) : [])),
      );
    const idField = model && holdsObjects(model) ? field.inner().idField : undefined;
    const holder = idField ?? (field.holdsIris && !named ? field : undefined);
    const spelled =
      holder && (holder.resolver === ABSOLUTE ? [stringValue(storedNode(text, plan.settings.genid))] : undefined);
    const own = idField ? path && [...path, idField.key] : path;
    return anyOf([
      stated,
      named && templateCondition(named, text),
      holder && (spelled ? equalTo(own, spelled) : at(own, { $exists: true })),
    ]);
  };
}

export function literalCondition(
  field: Field,
  path: string[] | undefined,
  { text, language, datatype }: LiteralParts,
): Condition {
  const { format, separator, type } = storedModel(field) ?? {};
  if (format !== undefined || separator !== undefined || type === 'GeoJSON' || field.coercion === '@json')
    return at(path, { $exists: true });
  if (isStoredMap(field)) {
    if (field.map !== 'language' || !language) return at(path, { $exists: true });
    const keys = new Set([
      language,
      language.toUpperCase(),
      ...(unlessThrown(() => Intl.getCanonicalLocales(language)) ?? []),
    ]);
    return anyOf([...keys, '@value'].map((key) => equalTo(path && [...path, key], [stringValue(text)])));
  }
  const values = readingsOf(text, datatype);
  // A date may be written as its day or its year.
  const date =
    datatype === xsd.dateTime.iri || datatype === undefined ? undefined : values.find((value) => value.type === T.date);
  const days = datatype === `${XSD}date` ? 1 : 366;
  const end = date && buildValue((out) => out.long(date.bytes.readBigInt64LE() + BigInt(days * DAY_MS), T.date));
  return anyOf([
    equalTo(path, values),
    date && at(path, { $gte: date, $lt: end }),
    wrapped(field, path, '@value', text),
  ]);
}

function unlessThrown<Result>(work: () => Result): Result | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** A term or a reference may be stored as an object. A test of its type can use the index of the field itself. */
function wrapped(field: Field, path: string[] | undefined, keyword: string, text: string): Condition {
  const model = storedModel(field);
  if (model && holdsObjects(model)) return equalTo(path && [...path, keyword], [stringValue(text)]);
  return at(path, { $type: 'object' });
}

function templateCondition({ template, paths }: StoredTemplate, iri: string): Condition {
  const readings = template.readings(iri, [], MOST_READINGS);
  return anyOf(readings.map((keys) => allOf(...keys.map((key, index) => equalTo(paths[index], [key])))));
}

/** The values that a reference to a term may hold. */
function keysFor(plan: Plan, { ref, refPath, foreignField }: FieldModel, { text, documents }: Bound): Value[] {
  const keys = (refPath?.classes ?? [ref!]).flatMap((name) => {
    const { template, model, collection } = plan.classNamed(name);
    const { path } = foreignField === undefined ? template.keys[0] : resolveKey(foreignField, model, '');
    const stored = documents
      .filter((document) => document.collection === collection)
      .flatMap(({ bytes }) => keysAt(bytes, path));
    return foreignField === undefined
      ? [...stored, ...toArray(template.keyOf(text)), stringValue(storedNode(text, plan.settings.genid))]
      : stored;
  });
  const asHex = (key: Value): Value[] =>
    [key.bytes.toString('hex'), key.bytes.toString('hex').toUpperCase()].map(stringValue);
  return keys.flatMap((key) => (key.type === T.objectId ? [key, ...asHex(key)] : [key]));
}
