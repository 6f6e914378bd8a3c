import { getOrAdd } from '../../base/collections.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { SEQ, type Iri } from '../../rdf/write/writer.js';
import { ContextShape } from '../compile/context.js';
import type { Plan } from '../plan.js';
import { expectsObjects } from '../published/published.js';
import { ALIAS_KEY, isStoredMap, storedPath, type BoundClass, type Field, type Shape } from '../shape.js';
import { PARTS_KEY } from '../update/named-graphs.js';
import { LABEL_KEY, templateOf, type Definition } from './definition.js';
import type { TemplateKey } from './expr.js';
import { standsAlone } from './reads.js';
import type { Template } from './template.js';

/*
 * The kinds of triple that a class states, as a flat list. The mapper does not run these: they describe what it does, so
 * that a search can choose documents and `sync` can tell whose a triple is. A rule may promise too much, but never too little.
 */

export interface TripleRule {
  subject: TermRule;
  predicate: PredicateRule;
  object: TermRule;
  /** The stored value that the triples come from. */
  from: Place;
  /** What must be stored there: any value, an array, the key that the predicate stands for, or an object or array inside. */
  needs: 'nothing' | 'value' | 'array' | 'key' | 'nested';
  /** Present if other documents may state the same triples. */
  shared?: Sharing;
  /** The object is the node that holds the stored value, and not the subject. */
  isReverse?: boolean;
  /** The field of the class itself that the triples come from, if the model declares it. */
  topField?: Definition;
}

export type TermRule =
  | { kind: 'document' }
  /** A node that has no IRI, and lies inside the document. */
  | { kind: 'blank' }
  | Constants
  /** What a field makes of its stored values: literals, IRIs, or the nodes of named objects. */
  | FieldTerm<'value'>
  /** The same as the item of a list, which may also be a further list. */
  | FieldTerm<'item'>
  /** The stored value itself, as the label of the node that it becomes. */
  | FieldTerm<'label'>
  /** A class that marks a stored form, such as `rdf:Seq`. */
  | { kind: 'marker' }
  | { kind: 'any' };

export interface FieldTerm<Kind = 'value' | 'item' | 'label'> {
  kind: Kind;
  field: Field;
  /** Where its values are stored. `outer` is the object from which its expressions are evaluated. */
  place: Place;
}

export interface Constants {
  kind: 'constant';
  iris: readonly string[];
}

export type PredicateRule =
  | Constants
  /** `rdf:first`, `rdf:rest` or `rdf:_1` and so on. */
  | { kind: 'cell' }
  /** That of the direct mapping for any key, at any depth. With `takesIris`, a key may also be a property's IRI. */
  | { kind: 'key'; takesIris: boolean }
  | { kind: 'any' };

/** A stored value or object. */
export interface Place {
  /** From the document down. It is absent where no query can follow, as under the keys of a map. */
  path?: string[];
  outer?: Place;
  /** Whether a filter on the way here decides what is published. */
  isFiltered?: boolean;
}

export interface Sharing {
  /** Documents that have the same value at this path state the same. Absent if that cannot be said of any path. */
  by?: string[];
  /** The subject is the node of a plain value, so no triple of the rule belongs to one document alone. */
  isValueNode?: boolean;
  /** The node's IRI decides the object, so every document that has the node states the same triple. */
  isFixedByIri?: boolean;
}

export interface ClassRules {
  rules: TripleRule[];
  /** The templates of inner nodes whose IRIs name their document, so that no other document has them. */
  ownTemplates: Template[];
}

const compiled = new WeakMap<BoundClass, ClassRules>();

export function rulesOf(plan: Plan, bound: BoundClass): ClassRules {
  return getOrAdd(compiled, bound, () => new RuleCompiler(plan, bound).compile());
}

/** Where a key of one of a field's templates is stored. `holder` is the object from which it is evaluated. */
export function pathOfKey({ op, up, path }: TemplateKey, holder: Place | undefined): string[] | undefined {
  for (; up > 0; up--) holder = holder?.outer;
  return op === 'path' && holder?.path ? [...holder.path, ...path] : undefined;
}

/** The objects that a field holds. A query cannot look into a map, or into an array inside an array. */
export function insideOf({ field, place }: FieldTerm): Place {
  const { definition } = field;
  if (definition?.repeats !== undefined) return { isFiltered: true };
  const { filters = [], variants = [], mayLackKeys, template } = definition?.object ?? {};
  return {
    path: isStoredMap(field) || (definition?.depth ?? 0) > 1 ? undefined : place.path,
    outer: place.outer,
    isFiltered: place.outer?.isFiltered || filters.length + variants.length > 0 || Boolean(mayLackKeys && template),
  };
}

/** A node that rules have as their subject. */
interface Subject {
  term: TermRule;
  shared?: Sharing;
}

const DOCUMENT: TermRule = { kind: 'document' };
const BLANK: Subject = { term: { kind: 'blank' } };
const ANY = { kind: 'any' } as const;
const ROOT: Place = { path: [] };
const TYPE: Constants = { kind: 'constant', iris: [RDF_TYPE] };

function constants(iris: readonly Iri[]): Constants {
  return { kind: 'constant', iris: iris.map(({ iri }) => iri) };
}

class RuleCompiler {
  private readonly rules: TripleRule[] = [];
  private readonly ownTemplates: Template[] = [];
  /** The shapes that are being walked, since a type may hold itself. */
  private readonly open: Shape[] = [];

  constructor(
    private readonly plan: Plan,
    private readonly bound: BoundClass,
  ) {}

  compile(): ClassRules {
    const { shape, isInferred } = this.bound;
    const document = { term: DOCUMENT };
    this.addTypes(document, shape.types, ROOT, 'nothing');
    this.addShape(document, shape, ROOT);
    if (isInferred) this.addInferred(document);
    return { rules: this.rules, ownTemplates: this.ownTemplates };
  }

  private add(
    { term, shared }: Subject,
    predicate: PredicateRule,
    object: TermRule,
    from: Place,
    needs: TripleRule['needs'] = 'value',
  ): void {
    this.rules.push({ subject: term, predicate, object, from, needs, shared });
  }

  private addReverse({ term, shared }: Subject, predicate: PredicateRule, subject: TermRule, from: Place): void {
    this.rules.push({ subject, predicate, object: term, from, needs: 'value', shared, isReverse: true });
  }

  private addTypes(node: Subject, types: readonly Iri[], from: Place, needs?: TripleRule['needs']): void {
    if (types.length > 0) this.add(node, TYPE, constants(types), from, needs);
  }

  /** The fields that loads have recorded, in the document and in its parts for other graphs. */
  private addInferred(document: Subject): void {
    const { shape, collection, keepsGraphs } = this.bound;
    const records = this.plan.catalog.inferred.fields.filter((record) => record.collection === collection);
    const nested = [...new Set(records.filter(({ within }) => within !== '').map(({ predicate }) => predicate))];
    this.addField(document, shape.field(ALIAS_KEY), ROOT);
    for (const { key, predicate } of records.filter(({ within }) => within === ''))
      for (const path of keepsGraphs ? [[], [PARTS_KEY]] : [[]]) {
        this.addField(document, shape.field(key), { path });
        // What is said of embedded nodes may lie at any depth, so only the field that holds them can be asked for.
        if (records.some(({ within }) => within === predicate))
          this.add(BLANK, { kind: 'constant', iris: nested }, ANY, { path: [...path, key] });
      }
  }

  private addShape(node: Subject, shape: Shape, holder: Place): void {
    if (shape instanceof ContextShape) return this.addContext(shape, holder);
    for (const field of shape.declared) {
      const first = this.rules.length;
      this.addField(node, field, holder);
      if (holder === ROOT) for (const rule of this.rules.slice(first)) rule.topField = field.definition;
    }
    if (shape.each) {
      // The expressions of a map's values are evaluated from the object that holds the map.
      this.addField(node, shape.each, holder.outer ?? {}, true);
    } else if (shape.isOpen) {
      const predicate = { kind: 'key', takesIris: shape.declared.length > 0 } as const;
      this.add(node, predicate, ANY, holder, 'key');
      this.add(BLANK, predicate, ANY, holder, 'nested');
      this.add(BLANK, { kind: 'cell' }, ANY, holder, 'nested');
      this.add(BLANK, TYPE, { kind: 'marker' }, holder, 'nested');
    }
  }

  /** Under a JSON-LD context a document may say anything of any node. */
  private addContext({ active }: ContextShape, holder: Place): void {
    const reversed = [...active.terms.values()].flatMap((term) => (term.isReverse && term['@id']) || []);
    this.add({ term: ANY, shared: {} }, ANY, ANY, holder);
    if (holder === ROOT && reversed.length > 0)
      this.addReverse({ term: DOCUMENT }, { kind: 'constant', iris: reversed }, ANY, holder);
  }

  /** `isEntry` is true for the values of a map, whose keys are data, and so are their predicates. */
  private addField(node: Subject, field: Field, holder: Place, isEntry = false): void {
    if (field.role !== 'value') return;
    const { definition } = field;
    const below = field.nest.length === 0 && !isEntry ? storedPath(field) : undefined;
    const place = { path: below && holder.path && [...holder.path, ...below], outer: holder };
    const value: FieldTerm<'value'> = { kind: 'value', field, place };
    const predicate = isEntry || definition?.property ? ANY : constants(field.predicates);
    if (field.isReverse) this.addReverse(node, predicate, value, place);
    else this.add(node, predicate, value, place);
    this.add(BLANK, { kind: 'cell' }, { ...value, kind: 'item' }, place);
    this.add(BLANK, TYPE, constants([SEQ]), place, 'array');

    if (definition?.type === 'Object')
      return this.addEmbedded(isNamed(field) ? { term: value, shared: this.sharingOf(value) } : BLANK, value);
    if (definition) this.addValueNode(value);
    const takesObjects = (definition && expectsObjects(field)) || this.plan.settings.unmapped === 'keep';
    if (takesObjects && !definition?.published.object) this.addEmbedded(BLANK, value);
  }

  /** How the nodes of a field's values are shared. Returns undefined if their IRIs tie them to one document. */
  private sharingOf(value: FieldTerm): Sharing | undefined {
    const { field, place } = value;
    const { definition } = field;
    const template = definition && definition.repeats === undefined ? templateOf(definition) : undefined;
    const holder = definition?.object ? insideOf(value) : place.outer;
    if (template && this.namesDocument(template, holder)) {
      this.ownTemplates.push(template);
      return undefined;
    }
    const decidesAlone = place.path?.length && !place.outer?.isFiltered && definition && standsAlone(definition);
    // A document that lacks the key of a graph states less than another with the same value.
    return { by: decidesAlone && !this.bound.definition?.graphs ? place.path : undefined };
  }

  /** Whether a template takes, through `../`, its document's `_id` or all the keys of its document's IRI. */
  private namesDocument({ keys }: Template, holder: Place | undefined): boolean {
    const paths = keys.filter(({ up }) => up > 0).map((key) => pathOfKey(key, holder)?.join());
    if (paths.includes('_id')) return true;
    return (
      !this.bound.definition?.mayRepeat && this.bound.template.reads.every(({ path }) => paths.includes(path.join()))
    );
  }

  /** The classes and the label of the node that a plain value becomes. */
  private addValueNode(value: FieldTerm<'value'>): void {
    const { field, place } = value;
    const sharing = this.sharingOf(value);
    const node = (isFixedByIri: boolean): Subject => ({
      term: value,
      shared: sharing && { ...sharing, isValueNode: true, isFixedByIri },
    });
    this.addTypes(node(true), field.classes, place);
    if (!field.definition?.published.object) return;
    // `tag/{.}` holds the label itself. Under `author/{authorId}` or a slug, the label can change while the IRI stays.
    const holdsLabel = templateOf(field.definition)?.keys.some(({ op }) => op === 'value') ?? false;
    const predicates = constants(field.inner().field(LABEL_KEY).predicates);
    this.add(node(holdsLabel), predicates, { ...value, kind: 'label' }, place);
  }

  private addEmbedded(node: Subject, value: FieldTerm): void {
    const { field, place } = value;
    const inner = field.inner();
    this.addTypes(node, [...field.classes, ...inner.variants.flatMap(({ types }) => types)], place);
    if (field.map === 'type') this.add(node, TYPE, ANY, place);
    // A type that holds itself lies at any depth. It is walked a second time, with no path, to stand for them all.
    if (this.open.filter((shape) => shape === inner).length > 1) return;
    this.open.push(inner);
    for (const shape of [inner, ...inner.variants]) this.addShape(node, shape, insideOf(value));
    this.open.pop();
  }
}

/** Whether the objects of a field may have IRIs. */
function isNamed({ map, inner }: Field): boolean {
  const { idField, template } = inner();
  return map === 'id' || map === 'type' || idField !== undefined || template !== undefined;
}
