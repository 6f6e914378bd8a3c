import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { Iri } from '../../rdf/write/writer.js';
import { decodeName, encodeName } from '../../values/names.js';
import { REPEATED_FIELD, SPARE_FIELD } from '../../values/terms.js';
import { CastCodec } from '../codecs/cast.js';
import { ALIAS, ALIAS_KEY, defineField, Shape, type Field } from '../shape.js';
import { DECLARED, EXACT } from '../traits.js';

const OWN_PREFIX = new RegExp(`^(${SPARE_FIELD}|${REPEATED_FIELD}\\d+:)`);
const ALIAS_CODEC = new CastCodec('IRI');

/** The direct mapping: any key, under the schema's namespace. */
export class DirectShape extends Shape {
  override readonly types: Iri[];
  override readonly impliedTypes: Set<string>;
  /** For a document's other IRIs, where the mapping has no field of its own for them. */
  readonly aliasField: Field;
  private readonly inner: () => Shape;

  constructor(
    private readonly schema: string,
    type?: string,
  ) {
    super();
    const nested = type === undefined ? this : new DirectShape(schema);
    this.inner = () => nested;
    this.types = type === undefined ? [] : [new Iri(type)];
    this.impliedTypes = new Set(this.types.map(({ iri }) => iri));
    this.aliasField = defineField(ALIAS_KEY, DECLARED, {
      predicates: [new Iri(OWL_SAME_AS)],
      accepts: [OWL_SAME_AS],
      type: 'IRI',
      depth: 1,
      codec: ALIAS_CODEC,
      inner: this.inner,
    });
  }

  field(key: string, iri = this.schema + encodeName(key)): Field {
    return defineField(key, EXACT, { predicates: [new Iri(iri)], accepts: [iri], inner: this.inner });
  }

  /** For a key whose usual IRI means something else in the shape that holds it. */
  spareField(key: string): Field {
    return this.field(key, SPARE_FIELD + encodeName(key));
  }

  /** A predicate from outside the mapping is kept with its IRI as the key. */
  fieldsFor(predicate: string): Field[] {
    if (predicate === ALIAS) return [this.aliasField];
    return predicate.startsWith('^') ? [] : [this.field(this.keyOf(predicate) ?? predicate, predicate)];
  }

  /** The key that a predicate of the direct mapping stands for. */
  keyOf(predicate: string): string | undefined {
    const prefix = predicate.startsWith(this.schema) ? this.schema : OWN_PREFIX.exec(predicate)?.[0];
    const key = prefix === undefined ? undefined : decodeName(predicate.slice(prefix.length));
    return key?.includes('\0') ? undefined : key;
  }
}
