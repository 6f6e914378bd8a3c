import { PARTS_KEY } from '../../mapping/update/named-graphs.js';
import { expectsObjects } from '../../mapping/published/published.js';
import { LABEL_KEY } from '../../mapping/reshape/object-step.js';
import { ALIAS_KEY, type BoundClass, type Field, type Shape } from '../../mapping/shape.js';
import { ContextShape } from '../../mapping/compile/context.js';
import { compileTemplate, type Outline } from '../../mapping/compile/model-keys.js';
import type { ModelClass } from '../../mapping/compile/model.js';
import { allFields, holdsObjects, innerFields, type FieldModel } from '../../model/model.js';
import { RDF, RDF_NIL, RDF_TYPE } from '../../rdf/vocabulary.js';
import { SEQ, type Iri } from '../../rdf/write/writer.js';
import type { Template, TemplateKey } from '../../values/template.js';
import { MJLD } from '../../values/terms.js';
import { ANY, anyOf, at, type Condition } from '../data/conditions.js';
import type { Dataset } from '../data/dataset.js';
import { isStoredMap, storedModel, storedPath } from '../data/shown.js';
import { literalCondition, valueMatcher, type Matcher } from './value-conditions.js';

/*
 * Where a class's triples come from, and for each such source which documents may give a triple with some subject or
 * object. This only narrows a search: what it selects is mapped, and the triples are compared with the pattern.
 */

export interface Source {
  /** Selects the documents that may state anything with a predicate. */
  predicate(iri: string): Condition;
  subject: Matcher;
  object: Matcher;
  /** Where its values are stored, and the arrays on the way there. A query does not look into an array inside one. */
  place?: { path: string[]; arrays: string[][] };
  /** Present if other documents may state the same triples. */
  shared?: Sharing;
  /** Whether all of its triples are shared. */
  isAlwaysShared?: boolean;
}

export interface Sharing {
  /** Documents that have the same value at this path state the same. Absent if that cannot be said of any path. */
  by?: string[];
}

/** Something that is a subject. */
interface Subject {
  match: Matcher;
  shared?: Sharing;
}

/** An object of the model, where it is stored. */
interface Holder {
  /** Absent where no query can follow. */
  path?: string[];
  outer?: Holder;
  outline: Outline;
  /** The shapes on the way here. */
  shapes: Shape[];
  /** Whether a filter on the way decides what is published. */
  isFiltered: boolean;
}

/** A blank node is matched by its document, before any source is asked. */
const NEVER: Matcher = () => undefined;
const ALWAYS: Matcher = () => ANY;
const LIST_PREDICATE = new RegExp(`^${RDF}(first|rest|_\\d+)$`);
/** Selects the documents that have an object or an array in them. */
const HAS_NESTED = {
  $expr: {
    $anyElementTrue: [
      { $map: { input: { $objectToArray: '$$ROOT' }, in: { $in: [{ $type: '$$this.v' }, ['object', 'array']] } } },
    ],
  },
};

export class ClassSources {
  readonly sources: Source[] = [];
  /** The templates of embedded nodes whose IRIs hold their document's keys, so that no other document has them. */
  readonly ownTemplates: Template[] = [];

  constructor(
    private readonly dataset: Dataset,
    readonly bound: BoundClass,
  ) {
    const { shape, isInferred, keepsGraphs } = bound;
    const node: Subject = { match: ({ text, literal }) => (literal ? undefined : dataset.naming(bound, text)) };
    const root: Holder = {
      path: [],
      outline: { fields: (bound as Partial<ModelClass>).model?.fields ?? [] },
      shapes: [],
      isFiltered: false,
    };
    this.addTypes(shape.types, node, ANY);
    this.addShape(shape, node, root);
    if (!isInferred) return;
    this.addField(shape.field(ALIAS_KEY), node, root);
    this.addInferred(node, keepsGraphs ? [root, { ...root, path: [PARTS_KEY] }] : [root]);
  }

  /** The fields that loads have recorded. `holders` are the document, and its parts for other graphs. */
  private addInferred(node: Subject, holders: Holder[]): void {
    const { shape, collection } = this.bound;
    const fields = this.dataset.plan.catalog.inferred.fields.filter((own) => own.collection === collection);
    const stated = new Set(fields.filter(({ within }) => within !== '').map(({ predicate }) => predicate));
    for (const { key, predicate } of fields.filter(({ within }) => within === '')) {
      const holdsNodes = fields.some(({ within }) => within === predicate);
      for (const holder of holders) {
        this.addField(shape.field(key), node, holder);
        // What is said of embedded nodes may lie at any depth, so only the field that holds them can be asked for.
        const present = at([...holder.path!, key], { $exists: true });
        if (holdsNodes)
          this.sources.push({
            predicate: (iri) => (stated.has(iri) ? present : undefined),
            subject: NEVER,
            object: ALWAYS,
          });
      }
    }
  }

  private addTypes(types: readonly Iri[], { match, shared }: Subject, present: Condition): void {
    const object: Matcher = ({ text }) => (types.some(({ iri }) => iri === text) ? ANY : undefined);
    const predicate = (iri: string): Condition => (iri === RDF_TYPE ? present : undefined);
    if (types.length > 0) this.sources.push({ predicate, subject: match, object, shared });
  }

  private addShape(shape: Shape, node: Subject, holder: Holder): void {
    const { path } = holder;
    if (shape instanceof ContextShape)
      return void this.sources.push({
        predicate: () => at(path, { $exists: true }),
        subject: ALWAYS,
        object: ALWAYS,
        shared: {},
      });
    for (const field of shape.declared) this.addField(field, node, holder);
    if (shape.each) this.addField(shape.each, node, { ...holder, path: undefined }, true);
    else if (shape.isOpen) this.addOpenKeys(shape, node, path);
  }

  /** The direct mapping gives a key the same predicate at any depth. */
  private addOpenKeys(shape: Shape, { match, shared }: Subject, path: string[] | undefined): void {
    const { direct } = this.dataset.plan;
    const nested =
      path?.length === 0
        ? HAS_NESTED
        : anyOf([at(path, { $type: 'object' }), at(path, { $elemMatch: { $type: 'array' } })]);
    const predicate = (iri: string): Condition => {
      const key = direct.keyOf(iri) ?? (shape.declared.length > 0 && /^https?:/.test(iri) ? iri : undefined);
      if (key !== undefined) return anyOf([at(path && [...path, key], { $exists: true }), nested]);
      return iri.startsWith(RDF) && iri !== RDF_TYPE ? nested : undefined;
    };
    this.sources.push(
      { predicate, subject: match, object: ALWAYS, shared },
      // It gives no class of the user's, so a search for one of those is left to the indexes.
      {
        predicate: (iri) => (iri === RDF_TYPE ? nested : undefined),
        subject: NEVER,
        object: ({ text }) => (text.startsWith(RDF) || text.startsWith(MJLD) ? ANY : undefined),
      },
    );
  }

  private addField(field: Field, node: Subject, holder: Holder, hasAnyKey = false): void {
    if (field.role !== 'value') return;
    const model = storedModel(field);
    const below = field.nest.length === 0 ? storedPath(field) : undefined;
    const path = below && holder.path && [...holder.path, ...below];
    const present = at(path, { $exists: true });
    const isEmbedded = model !== undefined && holdsObjects(model);
    const inside: Holder = {
      path: isStoredMap(field) || (model && model.depth > 1) ? undefined : path,
      outer: holder,
      outline: { fields: model ? innerFields(model) : [], outer: holder.outline, isInArray: true },
      shapes: holder.shapes,
      isFiltered: holder.isFiltered || Boolean(model?.where ?? model?.variants),
    };
    const template =
      model?.template && !field.model?.repeats
        ? compileTemplate(
            model.template,
            isEmbedded ? inside.outline : holder.outline,
            this.dataset.plan.settings.api,
            model,
          )
        : undefined;
    const keyPath = ({ source, up, path: keys }: TemplateKey): string[] | undefined => {
      if (source !== 'field') return source === 'value' && model?.separator === undefined ? inside.path : undefined;
      let owner: Holder | undefined = isEmbedded ? inside : holder;
      for (; up > 0; up--) owner = owner?.outer;
      return owner?.path && [...owner.path, ...keys];
    };
    const match = valueMatcher(
      this.dataset.plan,
      field,
      path,
      template && { template, paths: template.keys.map(keyPath) },
    );
    const isOwn =
      template &&
      this.bound.template.keys.every((key) =>
        template.keys.some((other) => keyPath(other)?.join() === key.path.join()),
      );
    if (isOwn) this.ownTemplates.push(template);
    const isNamed =
      !isEmbedded || template !== undefined || field.map !== undefined || field.inner().idField !== undefined;
    const by = path?.length && !holder.isFiltered && model && !readsBeyond(model) ? path : undefined;
    const value: Subject = isNamed ? { match, shared: isOwn ? undefined : { by } } : { match: NEVER };

    const predicate = hasAnyKey ? (): Condition => present : stating(field, present);
    const [subject, object] = field.isReverse ? [match, node.match] : [node.match, match];
    const own = this.sources.length;
    this.sources.push({ predicate, subject, object, shared: node.shared });
    this.addLists(path, match);
    this.place(own, path, holder);
    const inner = this.sources.length;

    if (
      isEmbedded ||
      (model && expectsObjects(field) && !model.label) ||
      this.dataset.plan.settings.unmapped === 'keep'
    )
      this.addEmbedded(field, isEmbedded ? value : { match: NEVER }, inside, present);
    if (!isEmbedded && model) this.addValueNodes(field, value, path);
    this.place(inner, path, inside);
  }

  /** Gives a place to the sources from `first` on that have none. */
  private place(first: number, path: string[] | undefined, holder: Holder): void {
    const arrays: string[][] = [];
    for (let own: Holder | undefined = holder; own; own = own.outer) if (own.path?.length) arrays.push(own.path);
    for (const source of this.sources.slice(first)) source.place ??= { path: path ?? [], arrays };
  }

  private addValueNodes(field: Field, value: Subject, path: string[] | undefined): void {
    const present = at(path, { $exists: true });
    const first = this.sources.length;
    this.addTypes(field.classes, value, present);
    if (field.model!.label !== undefined)
      this.sources.push({
        predicate: stating(field.inner().field(LABEL_KEY), present),
        subject: value.match,
        object: ({ literal }) => literal && literalCondition(field, path, literal),
        shared: value.shared,
      });
    for (const source of this.sources.slice(first)) source.isAlwaysShared = value.shared !== undefined;
  }

  private addEmbedded(field: Field, node: Subject, holder: Holder, present: Condition): void {
    const inner = field.inner();
    this.addTypes([...field.classes, ...inner.variants.flatMap(({ types }) => types)], node, present);
    if (field.map === 'type')
      this.sources.push({
        predicate: (iri) => (iri === RDF_TYPE ? present : undefined),
        subject: node.match,
        object: ALWAYS,
        shared: node.shared,
      });
    // A type that holds itself lies at any depth. It is walked once more, with no path.
    const visits = holder.shapes.filter((shape) => shape === inner).length;
    if (visits > 1) return;
    const own = {
      ...holder,
      shapes: [...holder.shapes, inner],
      ...(visits > 0 && { path: undefined, outline: { ...holder.outer!.outline, outer: holder.outer!.outline } }),
    };
    const subject = visits > 0 && holder.outer!.outer && isNamedShape(inner) ? { match: ALWAYS, shared: {} } : node;
    for (const shape of [inner, ...inner.variants]) this.addShape(shape, subject, own);
  }

  /** The cells of an array that is written in order. */
  private addLists(path: string[] | undefined, item: Matcher): void {
    const arrays = at(path, { $type: 'array' });
    const isOrdered = (iri: string): boolean => LIST_PREDICATE.test(iri);
    this.sources.push(
      {
        predicate: (iri) => (isOrdered(iri) ? at(path, { $exists: true }) : undefined),
        subject: NEVER,
        object: (term) =>
          term.text === RDF_NIL ? ANY : anyOf([item(term), at(path, { $elemMatch: { $type: 'array' } })]),
      },
      {
        predicate: (iri) => (iri === RDF_TYPE ? arrays : undefined),
        subject: NEVER,
        object: ({ text }) => (text === SEQ.iri ? arrays : undefined),
      },
    );
  }
}

/** Gives a condition for the predicates of a field, and nothing for any other. */
function stating({ predicates }: Field, condition: Condition): Source['predicate'] {
  return (iri) => (predicates.some((known) => known.iri === iri) ? condition : undefined);
}

function isNamedShape({ idField, template }: Shape): boolean {
  return idField !== undefined || template !== undefined;
}

/** Whether what a field publishes depends on more than its own stored value. */
function readsBeyond(model: FieldModel): boolean {
  const keysOf = ({ template, value, language }: FieldModel): string[] =>
    [template, value, language].flatMap((own) => own?.keys ?? []);
  if (!holdsObjects(model) && keysOf(model).some((key) => !/^\+?\.$/.test(key))) return true;
  return [...allFields([model])].some(
    (field) => field.refPath || keysOf(field).some((key) => /^\+?(\.\.\/|#$)/.test(key)),
  );
}
