import { pushTo } from '../../base/collections.js';
import type { FieldRecord } from '../../model/inferred.js';
import { Iri } from '../../rdf/write/writer.js';
import { RecordedCodec } from '../codecs/recorded.js';
import { ALIAS, ALIAS_KEY, defineField, Shape, type Field } from '../shape.js';
import { INFERRED } from '../traits.js';
import type { DirectShape } from './direct.js';

/** The documents of an inferred collection, or the embedded objects under one predicate. */
export class InferredShape extends Shape {
  override readonly keyOrder = 'alphabet';
  private readonly byKey: Map<string, Field>;
  private readonly byPredicate: Map<string, Field[]>;

  private constructor(
    fields: Field[],
    private readonly direct: DirectShape,
  ) {
    super();
    this.byKey = new Map(fields.map((field) => [field.key, field]));
    this.byPredicate = new Map(fields.map((field) => [field.accepts[0], [field]]));
  }

  static compile(records: FieldRecord[], direct: DirectShape): InferredShape {
    const fields = new Map<string, Field[]>();
    for (const { within, key, predicate, datatype, list, many } of records) {
      const field = defineField(key, INFERRED, {
        predicates: [new Iri(predicate)],
        accepts: [predicate],
        map: datatype === '@language' ? 'language' : undefined,
        coercion: coercionOf(datatype),
        codec: new RecordedCodec(datatype),
        container: list ? 'list' : 'set',
        depth: many ? 1 : undefined,
        inner: () => shapeWithin(predicate),
      });
      pushTo(fields, within, field);
    }
    const aliases = { ...direct.aliasField, accepts: [ALIAS], type: undefined, codec: new RecordedCodec('@id') };
    pushTo(fields, '', defineField(ALIAS_KEY, INFERRED, { ...aliases, coercion: '@id', container: 'set' }));
    const shapes = new Map([...fields].map(([within, inside]) => [within, new InferredShape(inside, direct)]));
    const empty = new InferredShape([], direct);
    const shapeWithin = (within: string): InferredShape => shapes.get(within) ?? empty;
    return shapeWithin('');
  }

  /** A key that was added later, by hand, follows the direct mapping. */
  field(key: string): Field {
    return this.byKey.get(key) ?? this.direct.field(key);
  }

  fieldsFor(predicate: string): Field[] {
    return this.byPredicate.get(predicate) ?? [];
  }
}

function coercionOf(datatype: string): Field['coercion'] {
  if (datatype === '@language') return undefined;
  return datatype === '@id' ? datatype : new Iri(datatype);
}
