import { BadValue, UsageError } from '../base/errors.js';
import type { Value } from '../bson/read.js';
import { NOTHING_INFERRED, type InferredModel } from '../model/inferred.js';
import type { FieldModel } from '../model/model.js';
import { usesContext, type Settings } from '../model/settings.js';
import { isValidCollectionName } from '../mongo/address.js';
import type { IndexSpec } from '../mongo/write/store.js';
import { Context } from '../rdf/jsonld/context.js';
import { decodeKey, Template } from '../values/ids.js';
import { decodeName, encodeName } from '../values/names.js';
import { BY_ID_FIELD, BY_TEMPLATE, BY_TEXT } from './identity.js';
import { settled } from './pending.js';
import { ALIAS_KEY, type BoundClass, type DocumentClass, type Field } from './shape.js';
import { ContextShape, ShapeKit } from './sources/context.js';
import { DirectShape } from './sources/direct.js';
import { InferredShape } from './sources/inferred.js';
import { ModelCompiler, type ModelClass } from './sources/model.js';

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

/** What a plan needs to know of a database, as plain data for threads. */
export interface Catalog {
  collections: string[];
  inferred: InferredModel;
}

export type BoundModelClass = ModelClass & BoundClass;

interface Compiled {
  kit: ShapeKit;
  classes: ModelClass[];
  context?: { shape: ContextShape; aliasField?: Field };
}

/** What documents mean. Every command runs one. It never changes, so any number of runs may share it. */
export class Plan {
  readonly settings: Settings;
  readonly direct: DirectShape;
  readonly classes: readonly BoundModelClass[];
  /** The shape of every document under a context. */
  readonly context?: ContextShape;
  readonly #byCollection = new Map<string, BoundClass>();

  private constructor(
    private readonly compiled: Compiled,
    readonly catalog: Catalog,
  ) {
    this.settings = compiled.kit.settings;
    this.direct = compiled.kit.direct;
    this.context = compiled.context?.shape;
    this.classes = compiled.classes.map((unbound) => {
      const { name, collection: given, place } = unbound.model;
      const guesses = [name, name.toLowerCase(), pluralOf(name)];
      const collection = given ?? guesses.find((guess) => catalog.collections.includes(guess)) ?? name;
      if (this.#byCollection.has(collection))
        throw new UsageError(
          `${place}: another class has the collection ${collection}. Give each its own @collection.`,
        );
      const bound = { ...unbound, collection };
      this.#byCollection.set(collection, bound);
      return bound;
    });
  }

  /** Finds every fault of the model or context, before anything connects. The result is bound to an empty database. */
  static async compile(settings: Settings): Promise<Plan> {
    const kit = new ShapeKit(settings);
    const classes = settings.model ? await new ModelCompiler(settings.model, kit).compile() : [];
    const context = usesContext(settings) ? await compileContext(kit) : undefined;
    return new Plan({ kit, classes, context }, { collections: [], inferred: NOTHING_INFERRED });
  }

  /** The plan for one database: its collections decide where each class lies, and its inferred model adds classes. */
  bind(catalog: Partial<Catalog>): Plan {
    return new Plan(this.compiled, { ...this.catalog, ...catalog });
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

  /** The class of a collection's documents. Where the model has none, it is made on first use. */
  classOf(collection: string): BoundClass {
    let bound = this.#byCollection.get(collection);
    if (!bound) this.#byCollection.set(collection, (bound = this.undeclaredClass(collection)));
    return bound;
  }

  /** Whether a collection's documents may be written when the user names it. */
  publishes(collection: string): boolean {
    const { isDeclared, isInferred } = this.classOf(collection);
    return Boolean(isDeclared || isInferred) || this.classes.length === 0 || this.settings.unmapped === 'keep';
  }

  /** The class whose template an IRI has the form of; the one with the longest fixed part, if several. */
  classOfIri(iri: string): BoundModelClass | undefined {
    let best: BoundModelClass | undefined;
    const fixed = ({ template }: ModelClass): number => template.prefix.length + template.suffix.length;
    for (const bound of this.classes)
      if (bound.template.segmentOf(iri) !== undefined && (!best || fixed(bound) > fixed(best))) best = bound;
    return best;
  }

  /** The collection and `_id` in an IRI of the direct mapping. */
  directDocument(iri: string): { collection: string; id: Value } | undefined {
    const { api } = this.settings;
    const slash = iri.startsWith(api) ? iri.indexOf('/', api.length) : -1;
    if (slash < 0) return undefined;
    const collection = decodeName(iri.slice(api.length, slash));
    const id = decodeKey(iri.slice(slash + 1));
    return id && collection !== undefined && (this.#byCollection.has(collection) || isValidCollectionName(collection))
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
    return collect(this.classes.find(({ collection }) => collection === name)?.model.fields ?? [], '');
  }

  private undeclaredClass(collection: string): BoundClass {
    const { api, schema, lossless, embeddedContext } = this.settings;
    const { context } = this.compiled;
    const { inferred } = this.catalog;
    const common = { name: collection, collection, template: new Template(`${api}${encodeName(collection)}/`, '_id') };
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
