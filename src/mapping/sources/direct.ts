import { Iri } from '../../rdf/write/writer.js';
import { decodeName, encodeName } from '../../values/names.js';
import { REPEATED_FIELD, SPARE_FIELD } from '../../values/terms.js';
import { Field, Shape } from '../shape.js';

/** Stands, inside a load, for the `owl:sameAs` statements that were merged. It is no IRI, so no input can hold it. */
export const ALIAS = '=';
export const ALIAS_KEY = '_sameAs';

const OWN_PREFIX = new RegExp(`^(${SPARE_FIELD}|${REPEATED_FIELD}\\d+:)`);

/** The direct mapping: any key, under the schema's namespace. */
export class DirectShape extends Shape {
  readonly style = 'exact';
  private readonly nested: DirectShape;
  private readonly inner = (): Shape => this.nested;

  constructor(
    private readonly schema: string,
    type?: string,
  ) {
    super();
    this.nested = type === undefined ? this : new DirectShape(schema);
    if (type === undefined) return;
    this.types = [new Iri(type)];
    this.impliedTypes.add(type);
  }

  field(key: string, iri = this.schema + encodeName(key)): Field {
    return new Field(key, 'exact', { predicates: [new Iri(iri)], accepts: [iri], inner: this.inner });
  }

  /** For a key whose usual IRI means something else in the shape that holds it. */
  spareField(key: string): Field {
    return this.field(key, SPARE_FIELD + encodeName(key));
  }

  /** A predicate from outside the mapping is kept with its IRI as the key. */
  fieldsFor(predicate: string): Field[] {
    if (predicate === ALIAS)
      return [new Field(ALIAS_KEY, 'declared', { type: 'IRI', depth: 1, holdsAliases: true, inner: this.inner })];
    return predicate.startsWith('^') ? [] : [this.field(this.keyOf(predicate) ?? predicate, predicate)];
  }

  /** The key that a predicate of the direct mapping stands for. */
  keyOf(predicate: string): string | undefined {
    const prefix = predicate.startsWith(this.schema) ? this.schema : OWN_PREFIX.exec(predicate)?.[0];
    const key = prefix === undefined ? undefined : decodeName(predicate.slice(prefix.length));
    return key?.includes('\0') ? undefined : key;
  }
}
