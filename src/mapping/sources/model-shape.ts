import { pushTo } from '../../base/order.js';
import type { Settings } from '../../model/settings.js';
import { isValidIri } from '../../rdf/iri.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { Field, Shape, type Style } from '../shape.js';
import { ALIAS, type DirectShape } from './direct.js';

/** A class of a model, or one of its embedded objects. */
export class ModelShape extends Shape {
  readonly style: Style;
  private readonly byKey = new Map<string, Field>();
  private readonly byPredicate = new Map<string, Field[]>();

  constructor(
    private readonly settings: Settings,
    private readonly direct: DirectShape,
  ) {
    super();
    this.style = settings.lossless ? 'exact' : 'declared';
  }

  /** A field for `dump` to find by its key. */
  addKey(field: Field): void {
    this.byKey.set(field.key, field);
  }

  /** A field for `load` to fill, here or in a nest. */
  addTarget(field: Field): void {
    this.declared.push(field);
    this.hasReverse ||= field.isReverse;
    if (field.role === 'id') this.idField = field;
    for (const predicate of field.accepts) pushTo(this.byPredicate, predicate, field);
  }

  override get mapsId(): boolean {
    return this.byKey.has('_id');
  }

  has(key: string): boolean {
    return this.byKey.has(key);
  }

  takes(predicate: string): boolean {
    return this.byPredicate.has(predicate);
  }

  field(key: string): Field {
    const { direct, settings } = this;
    const known = this.byKey.get(key);
    if (known) return known;
    if (settings.unmapped !== 'keep') return new Field(key, 'declared', { role: 'unmapped', inner: () => direct });
    // A load under `keep` stores a foreign property under its IRI.
    const isForeign =
      !settings.lossless && /^https?:\/\//.test(key) && isValidIri(key) && direct.keyOf(key) === undefined;
    const field = isForeign ? direct.field(key, key) : direct.field(key);
    return this.takes(field.accepts[0]) ? direct.spareField(key) : field;
  }

  fieldsFor(predicate: string): Field[] {
    const fields = this.byPredicate.get(predicate === ALIAS ? OWL_SAME_AS : predicate);
    return fields ?? (this.settings.unmapped === 'keep' ? this.direct.fieldsFor(predicate) : []);
  }
}
