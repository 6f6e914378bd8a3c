import { toArray } from '../../base/collections.js';
import { BadValue, quote } from '../../base/errors.js';
import { PendingCache } from '../../base/pending.js';
import type { Value } from '../../bson/read.js';
import type { Settings } from '../../model/settings.js';
import { hasScheme, isValidIri } from '../../rdf/iri.js';
import type { Context, TermDefinition } from '../../rdf/jsonld/context.js';
import { OWL_SAME_AS, RDF_TYPE } from '../../rdf/vocabulary.js';
import { Iri, TYPE } from '../../rdf/write/writer.js';
import { toJson } from '../../values/coercions.js';
import { CoercedCodec } from '../codecs/coerced.js';
import { JSON_CODEC } from '../codecs/json.js';
import { ALIAS, ALIAS_KEY, defineField, Shape, type Field } from '../shape.js';
import { JSON_LD } from '../traits.js';
import { ContextResolver } from './context-resolver.js';
import { DirectShape } from './direct.js';
import { coercionOf, containerOf } from './term-definition.js';

/** Bounds the cache, since every document may bring another context or another set of classes. */
const MAX_DERIVED_SHAPES = 1000;

/** What all shapes of one plan share. */
export class ShapeKit {
  readonly direct: DirectShape;
  readonly derived = new PendingCache<ContextShape>(MAX_DERIVED_SHAPES);

  constructor(readonly settings: Settings) {
    this.direct = new DirectShape(settings.schema);
  }
}

let shapesMade = 0;

/** A JSON-LD active context, compiled key by key as keys are met. */
export class ContextShape extends Shape {
  override readonly choosesByValue: boolean;
  override readonly idField: Field;
  override readonly hasReverse: boolean;
  override readonly hasTypeScopes: boolean;
  override readonly mapsId: boolean;
  readonly resolver: ContextResolver;
  private readonly serial = shapesMade++;
  readonly #compiled = new Map<string, Field>();

  constructor(
    private readonly kit: ShapeKit,
    readonly active: Context,
    /** The shape without the contexts that a node's classes bring. The names of those classes are resolved in it. */
    private readonly beforeTypes?: ContextShape,
  ) {
    super();
    const { lossless, isInputBaseChosen } = kit.settings;
    const definitions = lossless ? [] : [...active.terms.values()];
    this.choosesByValue = !lossless;
    this.hasReverse = definitions.some(({ isReverse }) => isReverse);
    this.hasTypeScopes = definitions.some((definition) => definition['@context'] !== undefined);
    this.mapsId = !lossless && active.terms.has('_id');
    this.resolver = new ContextResolver(active, isInputBaseChosen);
    const idKeys = this.resolver.termsFor('@id');
    this.idField = defineField(idKeys.includes('_id') ? '_id' : (idKeys[0] ?? '@id'), JSON_LD, {
      role: 'id',
      resolver: this.resolver,
      inner: () => this,
    });
  }

  field(key: string): Field {
    if (this.kit.settings.lossless) return this.exactField(key);
    let field = this.#compiled.get(key);
    if (field) return field;
    field = this.compile(key);
    if (this.active.terms.has(key)) this.#compiled.set(key, field);
    return field;
  }

  fieldsFor(predicate: string): Field[] {
    const { direct, settings } = this.kit;
    if (settings.lossless) {
      const key =
        this.keysFor(predicate).find((term) => this.exactField(term).accepts[0] === predicate) ??
        direct.keyOf(predicate);
      return key === undefined ? direct.fieldsFor(predicate) : [this.exactField(key)];
    }
    if (predicate === ALIAS || (predicate === OWL_SAME_AS && this.resolver.termsFor(OWL_SAME_AS).length === 0))
      return [this.aliasField()];
    const keys = this.keysFor(predicate);
    if (predicate === RDF_TYPE && this.resolver.termsFor(RDF_TYPE).length === 0)
      keys.splice(0, Infinity, this.resolver.termsFor('@type')[0] ?? '@type');
    // Under a term for graphs, a plain value would come to mean a graph.
    const isForGraphs = (key: string): boolean =>
      this.active.terms.get(key)?.['@container']?.includes('@graph') ?? false;
    const fields = keys
      .map((key) => this.field(isForGraphs(key) ? predicate : key))
      .filter((field) => field.accepts.length > 0);
    if (fields.length > 0 || settings.unmapped !== 'keep' || predicate.startsWith('^')) return fields;
    return direct.keyOf(predicate) === undefined ? [this.field(predicate)] : direct.fieldsFor(predicate);
  }

  aliasField(): Field {
    return this.field(this.resolver.termsFor(OWL_SAME_AS)[0] ?? ALIAS_KEY);
  }

  override withTypes(types: string[]): ContextShape {
    const scoped = types.filter((type) => this.active.terms.get(type)?.['@context'] !== undefined).sort();
    if (scoped.length === 0) return this;
    return this.derive(`types ${JSON.stringify(scoped)}`, async () => {
      let active = this.active;
      for (const type of scoped)
        active = await active.with(this.active.terms.get(type)?.['@context'], { propagate: false });
      return new ContextShape(this.kit, active, this);
    });
  }

  override withContext(context: Value): ContextShape {
    return this.derive(`context ${context.type} ${context.bytes.toString('latin1')}`, async () => {
      return new ContextShape(this.kit, await this.active.with(toJson(context)));
    });
  }

  /** The keys that may stand for a predicate: its terms, else its form under the vocabulary or a prefix. */
  private keysFor(predicate: string): string[] {
    const terms = this.resolver.termsFor(predicate);
    if (terms.length > 0 || predicate.startsWith('^')) return [...terms];
    const vocab = this.active.vocab;
    const forms = [
      ...(vocab && predicate.startsWith(vocab) ? [predicate.slice(vocab.length)] : []),
      ...this.resolver.prefixedNames(predicate),
    ];
    const isUsable = (key: string): boolean =>
      key !== '' && key !== '_id' && key !== ALIAS_KEY && this.expandKey(key) === predicate;
    return forms.filter(isUsable).slice(0, 1);
  }

  private expandKey(key: string): string | null {
    return this.active.expandIri(key, { vocab: true });
  }

  /** Under `--lossless`: a key keeps its predicate only if that predicate leads back to it. */
  private exactField(key: string): Field {
    const { direct } = this.kit;
    const iri = this.expandKey(key);
    const leadsBack = iri !== null && isValidIri(iri) && iri !== RDF_TYPE && this.keysFor(iri)[0] === key;
    let field = direct.field(key);
    if (leadsBack) field = direct.field(key, iri);
    else if (this.keysFor(field.accepts[0]).length > 0) field = direct.spareField(key);
    return { ...field, inner: () => this };
  }

  private compile(key: string): Field {
    const { direct, settings } = this.kit;
    const definition = this.active.terms.get(key);
    const iri = this.expandKey(key);
    const simple = (properties: Partial<Field>): Field =>
      defineField(key, JSON_LD, { resolver: this.resolver, inner: () => this, ...properties });
    if (key === ALIAS_KEY && !definition) return direct.aliasField;
    if (iri?.startsWith('@')) return simple(this.keywordProperties(key, iri, definition));
    if (iri === null && definition !== undefined) return simple({ role: 'ignored' });
    if (iri === null || !(hasScheme(iri) || iri.startsWith('_:')))
      return settings.unmapped === 'keep' ? direct.field(key) : simple({ role: 'unmapped' });
    if (iri.startsWith('_:')) return simple({ role: 'beyond' });
    if (!isValidIri(iri))
      throw new BadValue(
        `this key expands to ${quote(iri)}, which is not a valid IRI. Give it a term, or map it to null.`,
      ).within(key);

    return this.compileProperty(key, iri, definition);
  }

  /** What sets apart a key that is a JSON-LD keyword, or an alias of one. */
  private keywordProperties(key: string, keyword: string, definition: TermDefinition | undefined): Partial<Field> {
    if (keyword === '@id') return { role: 'id' };
    if (keyword === '@nest') return { role: 'nest', inner: () => this.withScope(key, definition?.['@context']) };
    if (keyword !== '@type')
      return { role: /^@(context|value|language|list|set)$/.test(keyword) ? 'keyword' : 'beyond', keyword };
    const { container } = containerOf(definition);
    const { resolver } = this.beforeTypes ?? this;
    const depth = container && 1;
    return { keyword, predicates: [TYPE], accepts: [RDF_TYPE], coercion: '@vocab', resolver, container, depth };
  }

  /** The node types that the context gives to the values of a key. */
  private classesOf(key: string): Iri[] {
    const classes = this.kit.settings.context?.classes ?? {};
    const types = (Object.hasOwn(classes, key) ? classes[key] : []).map(
      (type) => this.resolver.expand(type, true) ?? type,
    );
    if (!types.every(isValidIri)) throw new BadValue(`the node types of ${key} are not valid IRIs. Mend the context.`);
    return types.map((type) => new Iri(type));
  }

  private compileProperty(key: string, iri: string, definition: Partial<TermDefinition> = {}): Field {
    const { '@context': scoped, '@container': containers, '@nest': nest, isReverse = false } = definition;
    const values = this.withScope(key, scoped);
    const scopedDefinition = values.active.terms.get(key);
    const arrangement = containerOf(definition);
    const isNodeMap = arrangement.map !== undefined && arrangement.map !== 'language';
    const hasDirection = (scopedDefinition?.['@direction'] ?? values.active.direction) != null;
    const isBeyond = containers?.includes('@graph') || hasDirection || (isNodeMap && this.active.previous);
    const classes = this.classesOf(key);
    const inner = (isReference = false): ContextShape => {
      const outer = isReference || isNodeMap ? this : this.reverted();
      return outer.withScope(key, scoped);
    };
    const coercion = coercionOf(scopedDefinition, values.active);
    return defineField(key, JSON_LD, {
      role: isBeyond ? 'beyond' : 'value',
      predicates: [new Iri(iri)],
      accepts: [isReverse ? `^${iri}` : iri],
      isReverse,
      ...arrangement,
      ...coercion,
      codec: coercion.coercion === '@json' ? JSON_CODEC : new CoercedCodec(coercion, true),
      depth: arrangement.container && 1,
      nest: toArray(nest),
      classes,
      resolver: values.resolver,
      inner,
    });
  }

  private reverted(): ContextShape {
    const { previous } = this.active;
    return previous ? this.derive('reverted', async () => new ContextShape(this.kit, previous)) : this;
  }

  private withScope(key: string, context: unknown): ContextShape {
    if (context === undefined) return this;
    return this.derive(`scope ${key} ${JSON.stringify(context)}`, async () => {
      return new ContextShape(this.kit, await this.active.with(context, { overrideProtected: true }));
    });
  }

  private derive(name: string, compute: () => Promise<ContextShape>): ContextShape {
    return this.kit.derived.get(`${this.serial} ${name}`, compute);
  }
}
