import { pushTo } from '../../base/collections.js';
import type { Settings } from '../../model/settings.js';
import { isValidIri } from '../../rdf/iri.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import type { Iri } from '../../rdf/write/writer.js';
import type { Template } from '../rules/template.js';
import { ALIAS, defineField, Shape, type Field } from '../shape.js';
import { DECLARED } from '../traits.js';
import type { DirectShape } from './direct.js';

export interface ShapeParts extends Partial<
  Pick<Shape, 'types' | 'impliedTypes' | 'template' | 'variants' | 'isOpen'>
> {
  /** The fields whose keys lie in the object, for `dump` to find. */
  keyed: Field[];
  /** The fields that `load` fills, here or in a nest. */
  declared: Field[];
}

/** A class of a model, or one of its embedded objects. */
export class ModelShape extends Shape {
  override readonly keyOrder: Shape['keyOrder'];
  override readonly types: readonly Iri[];
  override readonly impliedTypes: ReadonlySet<string>;
  override readonly template?: Template;
  override readonly idField?: Field;
  override readonly declared: Field[];
  override readonly hasReverse: boolean;
  override readonly mapsId: boolean;
  override readonly variants: readonly Shape[];
  override readonly isOpen: boolean;
  private readonly byKey: Map<string, Field>;
  private readonly byPredicate = new Map<string, Field[]>();

  constructor(
    { keyed, declared, types = [], impliedTypes = new Set(), template, variants = [], isOpen }: ShapeParts,
    private readonly settings: Settings,
    private readonly direct: DirectShape,
  ) {
    super();
    this.keyOrder = settings.lossless ? 'input' : 'model';
    this.types = types;
    this.variants = variants;
    this.isOpen = isOpen || settings.unmapped === 'keep';
    this.impliedTypes = impliedTypes;
    this.template = template;
    this.declared = declared;
    this.idField = declared.findLast(({ role }) => role === 'id');
    this.hasReverse = declared.some(({ isReverse }) => isReverse);
    this.byKey = new Map(keyed.map((field) => [field.key, field]));
    this.mapsId = this.byKey.has('_id');
    for (const field of declared) for (const predicate of field.accepts) pushTo(this.byPredicate, predicate, field);
  }

  private takes(predicate: string): boolean {
    return this.byPredicate.has(predicate);
  }

  field(key: string): Field {
    const { direct, settings } = this;
    const known = this.byKey.get(key);
    if (known) return known;
    if (!this.isOpen) return defineField(key, DECLARED, { role: 'unmapped', inner: () => direct });
    // A load under `keep` stores a foreign property under its IRI.
    const isForeign =
      !settings.lossless && /^https?:\/\//.test(key) && isValidIri(key) && direct.keyOf(key) === undefined;
    const field = isForeign ? direct.field(key, key) : direct.field(key);
    return this.takes(field.accepts[0]) ? direct.spareField(key) : field;
  }

  fieldsFor(predicate: string): Field[] {
    const fields = this.byPredicate.get(predicate === ALIAS ? OWL_SAME_AS : predicate);
    return fields ?? (this.isOpen ? this.direct.fieldsFor(predicate) : []);
  }
}

/** An object whose keys are data. Each has the predicate of the direct mapping, and values of one definition. */
export class MapShape extends Shape {
  constructor(
    override readonly each: Field,
    private readonly direct: DirectShape,
  ) {
    super();
  }

  field(key: string): Field {
    const { keyBytes, predicates, accepts } = this.direct.field(key);
    return { ...this.each, key, keyBytes, predicates, accepts, path: [key] };
  }

  fieldsFor(predicate: string): Field[] {
    const key = this.direct.keyOf(predicate);
    return key === undefined ? [] : [this.field(key)];
  }
}
