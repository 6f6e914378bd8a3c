import { BadValue, quote } from '../../base/errors.js';
import type { Value } from '../../bson/read.js';
import type { Settings } from '../../model/settings.js';
import { hasScheme, isValidIri } from '../../rdf/iri.js';
import type { ActiveContext, JsonLdProcessor } from '../../rdf/jsonld/context.js';
import { OWL_SAME_AS, RDF_TYPE } from '../../rdf/vocabulary.js';
import { Iri, TYPE } from '../../rdf/write/writer.js';
import { toJson } from '../../values/coercions.js';
import { Field, lazily, Shape, type Style } from '../shape.js';
import { ContextResolver } from './context-resolver.js';
import { ALIAS, ALIAS_KEY, type DirectShape } from './direct.js';
import { coercionOf, containerOf } from './term-definition.js';

/** Documents may each bring a context, and nodes may have any classes. */
const MAX_DERIVED_SHAPES = 1000;

export interface ContextKit {
  processor: JsonLdProcessor;
  settings: Settings;
  direct: DirectShape;
  /** Node types for the values of terms, by term. */
  classes: Record<string, string[]>;
  onDefaultBase?: () => void;
  /** The shapes that were derived lately, so that their number can be bounded. */
  derived: Map<string, () => ContextShape>[];
}

/** A JSON-LD active context, compiled key by key as keys are met. */
export class ContextShape extends Shape {
  readonly style: Style;
  readonly resolver: ContextResolver;
  private readonly derived = new Map<string, () => ContextShape>();
  private readonly terms = new Map<string, Field>();

  constructor(
    private readonly kit: ContextKit,
    readonly active: ActiveContext,
    /** Classes are read before their own scoped contexts apply. */
    private readonly beforeTypes?: ContextShape,
  ) {
    super();
    const { lossless } = kit.settings;
    this.style = lossless ? 'exact' : 'jsonld';
    this.resolver = new ContextResolver(kit.processor, active, kit.onDefaultBase);
    for (const definition of active.mappings.values()) {
      this.hasReverse ||= !lossless && definition?.reverse === true;
      this.hasTypeScopes ||= !lossless && definition?.['@context'] !== undefined;
    }
    const idKeys = this.resolver.termsFor('@id');
    this.idField = new Field(idKeys.includes('_id') ? '_id' : (idKeys[0] ?? '@id'), 'jsonld', {
      role: 'id',
      resolver: this.resolver,
      inner: () => this,
    });
  }

  override get mapsId(): boolean {
    return this.style !== 'exact' && this.active.mappings.has('_id');
  }

  field(key: string): Field {
    if (this.kit.settings.lossless) return this.exactField(key);
    let field = this.terms.get(key);
    if (field) return field;
    field = this.compile(key);
    if (this.active.mappings.has(key)) this.terms.set(key, field);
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
      this.active.mappings.get(key)?.['@container']?.includes('@graph') ?? false;
    const fields = keys
      .map((key) => this.field(isForGraphs(key) ? predicate : key))
      .filter((field) => field.accepts.length > 0);
    if (fields.length > 0 || settings.unmapped !== 'keep' || predicate.startsWith('^')) return fields;
    return direct.keyOf(predicate) === undefined ? [this.field(predicate)] : direct.fieldsFor(predicate);
  }

  aliasField(): Field {
    const field = this.field(this.resolver.termsFor(OWL_SAME_AS)[0] ?? ALIAS_KEY);
    field.holdsAliases = true;
    return field;
  }

  override withTypes(types: string[]): ContextShape {
    const scoped = types.filter((type) => this.active.mappings.get(type)?.['@context'] !== undefined).sort();
    if (scoped.length === 0) return this;
    return this.derive(`types ${JSON.stringify(scoped)}`, async () => {
      let active = this.active;
      for (const type of scoped)
        active = await this.kit.processor.process(active, this.active.mappings.get(type)!['@context'], {
          propagate: false,
        });
      return new ContextShape(this.kit, active, this);
    });
  }

  override withContext(context: Value): ContextShape {
    return this.derive(`context ${context.type} ${context.bytes.toString('latin1')}`, async () => {
      return new ContextShape(this.kit, await this.kit.processor.process(this.active, toJson(context)));
    });
  }

  /** The keys that may stand for a predicate: its terms, else its form under the vocabulary or a prefix. */
  private keysFor(predicate: string): string[] {
    const terms = this.resolver.termsFor(predicate);
    if (terms.length > 0 || predicate.startsWith('^')) return [...terms];
    const vocab = this.active['@vocab'];
    const forms = [
      ...(vocab && predicate.startsWith(vocab) ? [predicate.slice(vocab.length)] : []),
      ...this.resolver.prefixedNames(predicate),
    ];
    const isUsable = (key: string): boolean =>
      key !== '' && key !== '_id' && key !== ALIAS_KEY && this.expandKey(key) === predicate;
    return forms.filter(isUsable).slice(0, 1);
  }

  private expandKey(key: string): string | null {
    return this.kit.processor.expandIri(this.active, key, { vocab: true });
  }

  /** Under `--lossless`: a key keeps its predicate only if that predicate leads back to it. */
  private exactField(key: string): Field {
    const { direct } = this.kit;
    const iri = this.expandKey(key);
    const isPlain = iri !== null && isValidIri(iri) && iri !== RDF_TYPE && this.keysFor(iri)[0] === key;
    const usual = direct.field(key);
    const field = isPlain
      ? direct.field(key, iri)
      : this.keysFor(usual.accepts[0]).length > 0
        ? direct.spareField(key)
        : usual;
    field.inner = () => this;
    return field;
  }

  private compile(key: string): Field {
    const { direct, settings, classes } = this.kit;
    const definition = this.active.mappings.get(key);
    const iri = this.expandKey(key);
    const simple = (properties: Partial<Field>): Field =>
      new Field(key, 'jsonld', { resolver: this.resolver, inner: () => this, ...properties });
    if (key === ALIAS_KEY && !definition) {
      return new Field(key, 'declared', {
        type: 'IRI',
        depth: 1,
        holdsAliases: true,
        predicates: [new Iri(OWL_SAME_AS)],
        accepts: [OWL_SAME_AS],
        inner: () => direct,
      });
    }
    if (iri === '@id') return simple({ role: 'id' });
    if (iri === '@type') {
      const { container } = containerOf(definition);
      const { resolver } = this.beforeTypes ?? this;
      return simple({
        keyword: iri,
        predicates: [TYPE],
        accepts: [RDF_TYPE],
        coercion: '@vocab',
        resolver,
        container,
        depth: container && 1,
      });
    }
    if (iri === '@nest') {
      const scoped = definition?.['@context'];
      return simple({ role: 'nest', inner: () => (scoped === undefined ? this : this.withScope(key, scoped)) });
    }
    if (iri?.startsWith('@'))
      return simple({ role: /^@(context|value|language|list|set)$/.test(iri) ? 'keyword' : 'beyond', keyword: iri });
    if (iri === null && definition !== undefined) return simple({ role: 'ignored' });
    if (iri === null || !(hasScheme(iri) || iri.startsWith('_:')))
      return settings.unmapped === 'keep' ? direct.field(key) : simple({ role: 'unmapped' });
    if (iri.startsWith('_:')) return simple({ role: 'beyond' });
    if (!isValidIri(iri))
      throw new BadValue(
        `this key expands to ${quote(iri)}, which is not a valid IRI. Give it a term, or map it to null.`,
      ).within(key);

    const scoped = definition?.['@context'];
    const values = scoped === undefined ? this : this.withScope(key, scoped);
    const own = values.active.mappings.get(key);
    const arrangement = containerOf(definition);
    const isNodeMap = arrangement.map !== undefined && arrangement.map !== 'language';
    const hasDirection = (own?.['@direction'] ?? values.active['@direction']) != null;
    const isBeyond =
      definition?.['@container']?.includes('@graph') || hasDirection || (isNodeMap && this.active.previousContext);
    const types = (Object.hasOwn(classes, key) ? classes[key] : []).map(
      (type) => this.resolver.expand(type, true) ?? type,
    );
    if (!types.every(isValidIri)) throw new BadValue(`the node types of ${key} are not valid IRIs. Mend the context.`);
    const inner = (isReference = false): ContextShape => {
      const outer = isReference || isNodeMap ? this : this.reverted();
      return scoped === undefined ? outer : outer.withScope(key, scoped);
    };
    return new Field(key, 'jsonld', {
      role: isBeyond ? 'beyond' : 'value',
      predicates: [new Iri(iri)],
      accepts: [definition?.reverse ? `^${iri}` : iri],
      isReverse: definition?.reverse ?? false,
      ...arrangement,
      ...coercionOf(own, values.active),
      depth: arrangement.container && 1,
      nest: definition?.['@nest'] === undefined ? [] : [definition['@nest']],
      classes: types.map((type) => new Iri(type)),
      resolver: values.resolver,
      inner,
    });
  }

  private reverted(): ContextShape {
    const { previousContext } = this.active;
    return previousContext ? this.derive('reverted', async () => new ContextShape(this.kit, previousContext)) : this;
  }

  private withScope(key: string, context: unknown): ContextShape {
    return this.derive(`resolver ${key} ${JSON.stringify(context)}`, async () => {
      return new ContextShape(
        this.kit,
        await this.kit.processor.process(this.active, context, { overrideProtected: true }),
      );
    });
  }

  private derive(name: string, compute: () => Promise<ContextShape>): ContextShape {
    let shape = this.derived.get(name);
    if (!shape) {
      this.derived.set(name, (shape = lazily(compute)));
      this.kit.derived.push(this.derived);
    }
    return shape();
  }
}

/** Forgets derived shapes once there are many. Call it between records, so that none starts again for ever. */
export function trimDerivedShapes(kit: ContextKit): boolean {
  if (kit.derived.length <= MAX_DERIVED_SHAPES) return false;
  for (const shapes of kit.derived.splice(0)) shapes.clear();
  return true;
}
