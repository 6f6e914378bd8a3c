import { getOrAdd, pushTo } from '../base/collections.js';
import { BadValue, UsageError } from '../base/errors.js';
import { settled } from '../base/pending.js';
import type { Value } from '../bson/read.js';
import { NOTHING_INFERRED, type InferredModel } from '../model/inferred.js';
import { usesContext, type Settings } from '../model/settings.js';
import { isValidCollectionName } from '../mongo/address.js';
import type { IndexSpec } from '../mongo/write/store.js';
import { Context } from '../rdf/jsonld/context.js';
import { decodeKey } from '../values/ids.js';
import { decodeName, encodeName } from '../values/names.js';
import { ContextShape, ShapeKit } from './compile/context.js';
import { DirectShape } from './compile/direct.js';
import { InferredShape } from './compile/inferred.js';
import { ModelCompiler } from './compile/model.js';
import { BY_ID_FIELD, BY_TEMPLATE, BY_TEXT } from './links/identity.js';
import { linkOf, type ClassDefinition, type Join } from './rules/definition.js';
import { hasKeys } from './rules/evaluate.js';
import type { Verdicts } from './rules/filter.js';
import { graphsWithin, lacksGraph } from './rules/graphs.js';
import { Template } from './rules/template.js';
import { ALIAS_KEY, needsKeys, type BoundClass, type DocumentClass, type Field, type ModelClass } from './shape.js';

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

/** A class lies in the collection of the one that it extends, or in the one that it names, or in one that has its name. */
function collectionOf({ name, collection, parent }: ClassDefinition, all: ClassDefinition[], catalog: Catalog): string {
  const extended = all.find((other) => other.name === parent);
  if (extended) return collectionOf(extended, all, catalog);
  const guesses = [name, name.toLowerCase(), pluralOf(name)];
  return collection ?? guesses.find((guess) => catalog.collections.includes(guess)) ?? name;
}

/** What a plan needs to know of a database, as plain data for threads. */
export interface Catalog {
  database?: string;
  collections: string[];
  inferred: InferredModel;
  /** A load is under way that keeps graphs in all that it writes. */
  keepsGraphs?: true;
  /** For a load: the keys of language maps that are stored in another case than the usual. */
  languageKeys?: string[];
}

export type BoundModelClass = ModelClass & BoundClass;

/** Documents that are read together, and the classes that may write them: a collection, or the results of a pipeline. */
export interface Feed {
  collection: string;
  pipeline?: Value[];
  /** The classes that extend no other. */
  classes: BoundClass[];
}

interface Compiled {
  kit: ShapeKit;
  settings: Settings;
  joins: Join[];
  classes: ModelClass[];
  /** Those of all the model's classes, even in a plan that has only some. */
  definitions: ClassDefinition[];
  context?: { shape: ContextShape; aliasField?: Field };
}

const NO_CLASSES: readonly BoundClass[] = [];

/** What documents mean. Every command runs one. It never changes, so any number of runs may share it. */
export class Plan {
  readonly settings: Settings;
  readonly direct: DirectShape;
  readonly classes: readonly BoundModelClass[];
  /** The shape of every document under a context. */
  readonly context?: ContextShape;
  readonly joins: readonly Join[];
  /** Whether one IRI may have the form of several classes. */
  readonly hasRivals: boolean;
  readonly #byCollection = new Map<string, BoundClass[]>();
  readonly #indexes = new Map<string, IndexSpec[]>();
  /** Subjects of one collection mostly follow each other. */
  #latestDirect: { start: string; collection?: string } = { start: '' };
  readonly #subclasses = new Map<string, BoundModelClass[]>();

  private constructor(
    private readonly compiled: Compiled,
    readonly catalog: Catalog,
  ) {
    this.settings = compiled.settings;
    this.direct = compiled.kit.direct;
    this.context = compiled.context?.shape;
    this.joins = compiled.joins;
    this.classes = compiled.classes.map((unbound) => {
      const { name, parent, pipeline } = unbound.definition;
      const collection = collectionOf(unbound.definition, compiled.definitions, catalog);
      const labelSpace = this.#byCollection.has(collection) || pipeline ? name : undefined;
      const bound = { ...unbound, collection, labelSpace, keepsGraphs: this.keepsGraphs(collection) };
      pushTo(this.#byCollection, collection, bound);
      // Under --lossless one class writes all of a document.
      if (parent !== undefined && !this.settings.lossless) pushTo(this.#subclasses, parent, bound);
      return bound;
    });
    this.hasRivals = this.classes.some((one) =>
      this.classes.some((other) => one !== other && one.template.prefix.startsWith(other.template.prefix)),
    );
  }

  /** Finds every fault of the model or context, before anything connects. The result is bound to an empty database. */
  static async compile(settings: Settings): Promise<Plan> {
    const kit = new ShapeKit(settings);
    const compiler = settings.model && new ModelCompiler(settings.model, kit);
    const classes = (await compiler?.compile()) ?? [];
    const context = usesContext(settings) ? await compileContext(kit) : undefined;
    return new Plan(
      {
        kit,
        settings,
        classes,
        definitions: classes.map(({ definition }) => definition),
        context,
        joins: compiler?.joins ?? [],
      },
      { collections: [], inferred: NOTHING_INFERRED },
    );
  }

  /** The plan for one database: its collections decide where each class lies, and its inferred model adds classes. */
  bind(catalog: Partial<Catalog>): Plan {
    return new Plan(this.compiled, { ...this.catalog, ...catalog });
  }

  /** A plan for asking what a document says: it rejects no document, and writes to the default graph. */
  relaxed(): Plan {
    const { unmapped, view } = this.settings;
    return this.with({
      strict: undefined,
      unmapped: unmapped === 'error' ? 'skip' : unmapped,
      view: { ...view, graph: 'none', skolem: false },
    });
  }

  /** The same shapes under other settings, which must be some that only the mapper reads. */
  with(changes: Partial<Settings>): Plan {
    return new Plan({ ...this.compiled, settings: { ...this.settings, ...changes } }, this.catalog);
  }

  /** The plan with the classes of some collections alone. */
  only(collections: string[]): Plan {
    const classes = this.classes.filter(({ collection }) => collections.includes(collection));
    return new Plan({ ...this.compiled, classes }, this.catalog);
  }

  /** A class that a field refers to, with its collection. */
  bound({ shape }: DocumentClass): BoundModelClass {
    return this.classes.find((bound) => bound.shape === shape)!;
  }

  /** The classes whose documents a field links to. */
  targetsOf({ definition }: Field): BoundModelClass[] {
    return linkOf(definition)?.targets.map(({ className }) => this.classNamed(className)) ?? [];
  }

  /** The collections of the model's classes, without those of Mongoose models that only a reference names. See `Implied`. */
  collections(takesImplied = false): string[] {
    const { published = [], linked = [] } = this.settings.model?.implied ?? {};
    const left = takesImplied ? linked : [...published, ...linked];
    return [
      ...new Set(
        this.classes.filter(({ definition }) => !left.includes(definition.name)).map(({ collection }) => collection),
      ),
    ];
  }

  /** A class of the model, by its name there. */
  classNamed(name: string): BoundModelClass {
    return this.classes.find(({ definition }) => definition.name === name)!;
  }

  /** The classes of a collection's documents. Where the model has none, one is made on first use. */
  classesOf(collection: string): readonly BoundClass[] {
    return getOrAdd(this.#byCollection, collection, () => [this.undeclaredClass(collection)]);
  }

  /** The first class of a collection. */
  classOf(collection: string): BoundClass {
    return this.classesOf(collection)[0];
  }

  /** The class at the top of those that one extends. */
  rootOf(bound: BoundClass): BoundClass {
    const parent = bound.definition?.parent;
    return parent === undefined ? bound : this.rootOf(this.classNamed(parent));
  }

  feedsOf(collection: string): Feed[] {
    const roots = this.classesOf(collection).filter((bound) => this.rootOf(bound) === bound);
    const plain = roots.filter(({ definition }) => !definition?.pipeline);
    const piped = roots
      .filter((bound) => !plain.includes(bound))
      .map((bound) => ({ collection, pipeline: bound.definition?.pipeline?.stages, classes: [bound] }));
    return plain.length > 0 ? [{ collection, classes: plain }, ...piped] : piped;
  }

  /** A class and all that extend it. */
  familyOf(bound: BoundClass): BoundClass[] {
    return [bound, ...this.subclassesOf(bound).flatMap((subclass) => this.familyOf(subclass))];
  }

  /** The most specific class, from `bound` down, whose filters a document matches. */
  writerOf(bound: BoundClass, document: Buffer, verdicts?: Verdicts): BoundClass | undefined {
    if (bound.filters?.some((filter) => !filter.matches(document, verdicts))) return undefined;
    for (const subclass of this.subclassesOf(bound)) {
      const writer = this.writerOf(subclass, document, verdicts);
      if (writer) return writer;
    }
    if (bound.definition?.graphs && lacksGraph(graphsWithin(bound.definition), document)) return undefined;
    return needsKeys(bound) && !hasKeys(bound.template, { object: document }) ? undefined : bound;
  }

  /** Refuses pipelines, and filters that only a server can judge. `where` says who cannot run them, as in "by load". */
  demandStored(where: string, collections: readonly string[]): void {
    this.demandNoPipeline(where, collections);
    for (const { filters, collection } of this.classes)
      if (collections.includes(collection)) for (const filter of filters) filter.demandLocal(where);
  }

  /** Refuses the classes whose documents cannot be made from their triples. */
  demandTwoWay(where: string, collections: readonly string[]): void {
    for (const {
      definition: { oneWay, name },
      collection,
    } of this.classes)
      if (oneWay && collections.includes(collection))
        throw new UsageError(
          `${oneWay.place}: ${name} cannot be stored ${where}, because ${oneWay.key} works only from documents to triples. Leave out ${collection}, or use a model without it.`,
        );
  }

  demandNoPipeline(where: string, collections: readonly string[]): void {
    for (const { definition, collection } of this.classes)
      if (definition.pipeline && collections.includes(collection))
        throw new UsageError(
          `${definition.pipeline.place}: @pipeline cannot be run ${where}. Leave out ${collection}, or use a model without it.`,
        );
  }

  private subclassesOf({ definition }: BoundClass): readonly BoundClass[] {
    return (definition && this.#subclasses.size > 0 && this.#subclasses.get(definition.name)) || NO_CLASSES;
  }

  /** Whether a collection's documents may be written when the user names it. */
  publishes(collection: string): boolean {
    const { definition, isInferred } = this.classOf(collection);
    return Boolean(definition || isInferred) || this.classes.length === 0 || this.settings.unmapped === 'keep';
  }

  /** The classes whose template an IRI has the form of, that with the longest fixed part first. */
  classesOfIri(iri: string): readonly BoundModelClass[] {
    const fixed = ({ template }: ModelClass): number => template.texts.join('').length;
    const isRoot = ({ definition }: ModelClass): number => Number(definition.parent === undefined);
    if (this.classes.length === 0) return this.classes;
    const matching = this.classes.filter(({ template }) => template.matches(iri));
    return matching.length < 2 ? matching : matching.sort((a, b) => fixed(b) - fixed(a) || isRoot(b) - isRoot(a));
  }

  /** The collection and `_id` in an IRI of the direct mapping. */
  directDocument(iri: string): { collection: string; id: Value } | undefined {
    const slash = iri.lastIndexOf('/');
    const start = iri.slice(0, slash + 1);
    if (start !== this.#latestDirect.start) this.#latestDirect = { start, collection: this.#collectionAt(start) };
    const { collection } = this.#latestDirect;
    if (collection === undefined) return undefined;
    const id = decodeKey(iri.slice(slash + 1));
    return id && { collection, id };
  }

  /** The collection whose documents have IRIs with this start, in the direct mapping. */
  #collectionAt(start: string): string | undefined {
    const { api } = this.settings;
    const name =
      start.length > api.length && start.startsWith(api) ? decodeName(start.slice(api.length, -1)) : undefined;
    return name !== undefined && (this.#byCollection.has(name) || isValidCollectionName(name)) ? name : undefined;
  }

  /** The indexes that the model declares for a collection. */
  indexesOf(collection: string): IndexSpec[] {
    return getOrAdd(this.#indexes, collection, () => {
      const classes = this.classes.filter((bound) => bound.collection === collection);
      const isOneKind = classes.length === 1 && classes[0].filters.length === 0;
      const specs = classes
        .flatMap(({ definition }) => definition.indexes)
        .map(({ path, kind, isRequired }): IndexSpec => {
          if (kind !== 'unique') return { path, ...(kind === 'spatial' && { isSpatial: true }) };
          // A unique index that is not sparse allows only one document without the field.
          return { path, unique: true, ...(!(isRequired && isOneKind) && { sparse: true }) };
        });
      return [...new Map(specs.map((spec) => [spec.path, spec])).values()];
    });
  }

  private keepsGraphs(collection: string): boolean {
    const { keepsGraphs, inferred } = this.catalog;
    return !this.context && (keepsGraphs ?? inferred.graphs?.includes(collection) ?? false);
  }

  private undeclaredClass(collection: string): BoundClass {
    const { api, schema, lossless, embeddedContext } = this.settings;
    const { context } = this.compiled;
    const { inferred } = this.catalog;
    const common = {
      name: collection,
      collection,
      keepsGraphs: this.keepsGraphs(collection),
      template: Template.ofId(`${api}${encodeName(collection)}/`),
    };
    if (context) {
      const idField = lossless ? undefined : context.shape.idField;
      return { ...common, ...context, identity: BY_ID_FIELD, idField, context: embeddedContext ? 'carried' : 'given' };
    }
    if (!inferred.collections.some((record) => record.collection === collection))
      return { ...common, identity: BY_TEMPLATE, shape: new DirectShape(schema, schema + encodeName(collection)) };
    const records = inferred.fields.filter((record) => record.collection === collection);
    const shape = InferredShape.compile(records, this.direct);
    return { ...common, identity: BY_TEXT, shape, aliasField: shape.field(ALIAS_KEY), isInferred: true };
  }
}

async function compileContext(kit: ShapeKit): Promise<Compiled['context']> {
  const { context, inputBase, lossless } = kit.settings;
  const initial = Context.initial(kit.settings, inputBase);
  try {
    const shape = new ContextShape(kit, context ? await initial.with(context.context) : initial);
    return { shape, aliasField: lossless ? undefined : await settled(() => shape.aliasField()) };
  } catch (error) {
    throw error instanceof BadValue ? new UsageError(`${context?.name}: ${error.message}`, { cause: error }) : error;
  }
}
