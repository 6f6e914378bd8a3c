import { BadValue, UsageError } from '../base/errors.js';
import type { Warn } from '../base/hooks.js';
import type { Value } from '../bson/read.js';
import { isRecord, toArray } from '../io/json.js';
import { type InferredModel, InferredShape } from '../model/inferred.js';
import type { FieldModel } from '../model/model.js';
import { type Settings, usesContext } from '../model/settings.js';
import { isValidCollectionName } from '../mongo/address.js';
import type { IndexSpec } from '../mongo/write/store.js';
import { type ActiveContext, JsonLdProcessor } from '../rdf/jsonld/context.js';
import { decodeKey, Template } from '../values/ids.js';
import { decodeName, encodeName } from '../values/names.js';
import type { DocumentClass } from './shape.js';
import { type ContextKit, ContextShape, trimDerivedShapes } from './sources/context.js';
import { ALIAS_KEY, DirectShape } from './sources/direct.js';
import { type ModelClass, ModelCompiler } from './sources/model.js';

const IRREGULAR_PLURALS: Record<string, string> = {
  person: 'people',
  child: 'children',
  man: 'men',
  woman: 'women',
  mouse: 'mice',
  datum: 'data',
};

/** The collection that Mongoose would give a model of this name, for the usual endings. */
export function pluralOf(name: string): string {
  const lower = name.toLowerCase();
  const irregular = Object.keys(IRREGULAR_PLURALS).find((word) => lower.endsWith(word) && lower !== 'human');
  if (irregular) return lower.slice(0, -irregular.length) + IRREGULAR_PLURALS[irregular];
  if (/[^aeiou]y$/.test(lower)) return `${lower.slice(0, -1)}ies`;
  if (/(x|ch|ss|sh|us)$/.test(lower)) return `${lower}es`;
  return /[^a-rt-z]$/.test(lower) ? lower : `${lower}s`;
}

/** What the documents of each collection mean. Both directions run it; only its shapes differ between mappings. */
export class Plan {
  readonly direct: DirectShape;
  classes: ModelClass[] = [];
  /** The shape of every document under a context. */
  context?: ContextShape;
  inferred: InferredModel = { collections: [], fields: [] };
  private readonly collections = new Map<string, DocumentClass>();
  private contextKit?: ContextKit;

  private constructor(
    readonly settings: Settings,
    /** Where warnings go; a thread changes it for each batch. */
    public warn: Warn,
  ) {
    this.direct = new DirectShape(settings.schema);
  }

  /** Finds every fault of the model or context, before anything connects. */
  static async compile(settings: Settings, warn: Warn): Promise<Plan> {
    const plan = new Plan(settings, warn);
    if (settings.model)
      plan.classes = await new ModelCompiler(settings.model, settings, plan.direct, () => plan.kit).compile();
    if (usesContext(settings)) plan.context = new ContextShape(plan.kit, await plan.processContext());
    plan.bind([]);
    return plan;
  }

  get kit(): ContextKit {
    const { settings, direct } = this;
    const onDefaultBase = (): void =>
      this.warn(
        'relative-iri',
        `relative IRIs were resolved against ${settings.inputBase}. Set @base in the context, or pass --input-base.`,
      );
    return (this.contextKit ??= {
      processor: new JsonLdProcessor(settings, settings.inputBase),
      settings,
      direct,
      classes: settings.context?.classes ?? {},
      onDefaultBase: settings.isInputBaseChosen ? undefined : onDefaultBase,
      derived: [],
    });
  }

  /** Frees shapes of contexts that may never come again. Returns whether it did. */
  trim(): boolean {
    return this.contextKit !== undefined && trimDerivedShapes(this.contextKit);
  }

  /** Gives each class its collection, now that those that exist are known, and takes up the stored inferred model. */
  bind(existing: string[], inferred = this.inferred): void {
    this.inferred = inferred;
    this.collections.clear();
    for (const plan of this.classes) {
      const { name, collection, place } = plan.model;
      plan.name =
        collection ??
        [name, name.toLowerCase(), pluralOf(name)].find((candidate) => existing.includes(candidate)) ??
        name;
      if (this.collections.has(plan.name))
        throw new UsageError(`${place}: another class has the collection ${plan.name}. Give each its own @collection.`);
      this.collections.set(plan.name, plan);
    }
  }

  isInferred(name: string): boolean {
    return this.inferred.collections.some(({ collection }) => collection === name);
  }

  collection(name: string): DocumentClass {
    let plan = this.collections.get(name);
    if (plan) return plan;
    const { api, schema, lossless } = this.settings;
    const template = new Template(`${api}${encodeName(name)}/`, '_id');
    if (this.context)
      plan = { name, kind: 'context', template, shape: this.context, carriesContext: this.settings.embeddedContext };
    else if (this.isInferred(name)) {
      const shape = InferredShape.compile(
        this.inferred.fields.filter(({ collection }) => collection === name),
        this.direct,
      );
      plan = { name, kind: 'inferred', template, shape, aliasField: shape.field(ALIAS_KEY) };
    } else plan = { name, kind: 'direct', template, shape: new DirectShape(schema, schema + encodeName(name)) };
    if (this.context && !lossless) Object.defineProperty(plan, 'aliasField', { get: () => this.context!.aliasField() });
    this.collections.set(name, plan);
    return plan;
  }

  /** The class whose template an IRI has the form of; the one with the longest fixed part, if several. */
  classOfIri(iri: string): ModelClass | undefined {
    let best: ModelClass | undefined;
    const fixed = ({ template }: ModelClass): number => template.prefix.length + template.suffix.length;
    for (const plan of this.classes)
      if (plan.template.segmentOf(iri) !== undefined && (!best || fixed(plan) > fixed(best))) best = plan;
    return best;
  }

  /** The collection and `_id` in an IRI of the direct mapping. */
  directDocument(iri: string): { collection: string; id: Value } | undefined {
    const { api } = this.settings;
    const slash = iri.startsWith(api) ? iri.indexOf('/', api.length) : -1;
    if (slash < 0) return undefined;
    const collection = decodeName(iri.slice(api.length, slash));
    const id = decodeKey(iri.slice(slash + 1));
    return id && collection !== undefined && (this.collections.has(collection) || isValidCollectionName(collection))
      ? { collection, id }
      : undefined;
  }

  indexesOf(name: string): IndexSpec[] {
    const collect = (fields: FieldModel[], above: string): IndexSpec[] =>
      fields.flatMap(({ key, index, rules, fields: inner = [], term }) => {
        const path = `${above}${term['@nest'] === undefined ? '' : `${term['@nest']}.`}${key}`;
        // A unique index would otherwise allow only one document without the field.
        const spec =
          index === 'unique'
            ? { path, unique: true, ...(!(rules.required && above === '') && { sparse: true }) }
            : { path };
        return [...(index && path !== '_id' ? [spec] : []), ...collect(inner, `${path}.`)];
      });
    return collect(this.classes.find((plan) => plan.name === name)?.model.fields ?? [], '');
  }

  /** The context and all that it scopes. A scoped one is processed here only to learn its terms. */
  async allContexts(): Promise<ActiveContext[]> {
    const contexts = this.context ? [this.context.active] : [];
    const seen = new Set<string>();
    for (const active of contexts) {
      for (const definition of active.mappings.values()) {
        const scoped = definition?.['@context'];
        if (
          !toArray(scoped).some((part) => isRecord(part) || typeof part === 'string') ||
          seen.size === seen.add(JSON.stringify(scoped)).size
        )
          continue;
        contexts.push(await this.kit.processor.process(active, scoped, { overrideProtected: true }));
      }
    }
    return contexts;
  }

  private async processContext(): Promise<ActiveContext> {
    const { processor } = this.kit;
    const { context } = this.settings;
    try {
      return context
        ? await processor.process(processor.initialContext(), context.context)
        : processor.initialContext();
    } catch (error) {
      throw error instanceof BadValue ? new UsageError(`${context!.name}: ${error.message}`, { cause: error }) : error;
    }
  }
}
