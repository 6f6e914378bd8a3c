import { MjldError } from '../base/errors.js';
import { bsonLibrary } from '../bson/decimal.js';
import { Field, Shape } from '../mapping/shape.js';
import { ALIAS, ALIAS_KEY, type DirectShape } from '../mapping/sources/direct.js';
import { MODEL_COLLECTION } from '../mongo/address.js';
import { OWL_SAME_AS } from '../rdf/vocabulary.js';
import { Iri } from '../rdf/write/writer.js';

/** The version of the documents in `mjld.model`. */
export const INFERRED_FORMAT = 1;

/** A collection that the inferred model made. Its `_id` in `mjld.model` is `{collection}`. */
export interface CollectionRecord {
  collection: string;
  /** The class whose subjects it takes; null for the one that takes the rest. */
  class: string | null;
}

/** A field. Its `_id` in `mjld.model` is `{collection, within, key}`. Once stored, only `many` ever changes. */
export interface FieldRecord {
  collection: string;
  /** The predicate that leads to the embedded objects with this field; empty for the documents themselves. */
  within: string;
  key: string;
  predicate: string;
  /** What a bare value is: `@id` for an IRI, `@language` for a language map, else the datatype of most values. */
  datatype: string;
  /** Whether a bare array is an `rdf:List`; otherwise it is a set. */
  list: boolean;
  /** Whether `load` stores an array even for one value. */
  many: boolean;
}

export interface InferredModel {
  collections: CollectionRecord[];
  fields: FieldRecord[];
}

export function toStored(record: CollectionRecord | FieldRecord): Buffer {
  const { collection, within, key, ...rest } = record as FieldRecord;
  const _id = 'key' in record ? { collection, within, key } : { collection };
  return Buffer.from(bsonLibrary().serialize({ _id, format: INFERRED_FORMAT, ...rest }));
}

export function fromStored(documents: Buffer[]): InferredModel {
  const model: InferredModel = { collections: [], fields: [] };
  for (const document of documents) {
    const { _id, format, ...rest } = bsonLibrary().deserialize(document);
    if (format !== INFERRED_FORMAT || typeof _id?.collection !== 'string') {
      const remedy = format > INFERRED_FORMAT ? 'Upgrade mjld' : 'Restore it from a backup';
      throw new MjldError(
        'stored-format',
        `${MODEL_COLLECTION} holds format ${format}, and this release reads format ${INFERRED_FORMAT}. ${remedy}.`,
      );
    }
    if ('key' in _id) model.fields.push({ ..._id, ...rest });
    else model.collections.push({ ..._id, ...rest });
  }
  return model;
}

/** The documents of an inferred collection, or the embedded objects under one predicate. */
export class InferredShape extends Shape {
  readonly style = 'inferred';
  private readonly byKey = new Map<string, Field>();
  private readonly byPredicate = new Map<string, Field[]>();

  private constructor(private readonly direct: DirectShape) {
    super();
  }

  static compile(records: FieldRecord[], direct: DirectShape): InferredShape {
    const shapes = new Map<string, InferredShape>();
    const shapeWithin = (within: string): InferredShape =>
      shapes.get(within) ?? shapes.set(within, new InferredShape(direct)).get(within)!;
    for (const { within, key, predicate, datatype, list, many } of records) {
      const field = new Field(key, 'inferred', {
        predicates: [new Iri(predicate)],
        accepts: [predicate],
        map: datatype === '@language' ? 'language' : undefined,
        coercion: datatype === '@id' ? datatype : datatype === '@language' ? undefined : new Iri(datatype),
        container: list ? 'list' : 'set',
        depth: many ? 1 : undefined,
        inner: () => shapeWithin(predicate),
      });
      shapeWithin(within).add(field);
    }
    const aliases = { predicates: [new Iri(OWL_SAME_AS)], accepts: [ALIAS], depth: 1, holdsAliases: true };
    shapeWithin('').add(
      new Field(ALIAS_KEY, 'inferred', { ...aliases, coercion: '@id', container: 'set', inner: () => direct }),
    );
    return shapeWithin('');
  }

  /** A key that was added later, by hand, follows the direct mapping. */
  field(key: string): Field {
    return this.byKey.get(key) ?? this.direct.field(key);
  }

  fieldsFor(predicate: string): Field[] {
    return this.byPredicate.get(predicate) ?? [];
  }

  private add(field: Field): void {
    this.byKey.set(field.key, field);
    this.byPredicate.set(field.accepts[0], [field]);
  }
}
