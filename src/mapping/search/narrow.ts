import { RDF, RDF_NIL } from '../../rdf/vocabulary.js';
import { MJLD } from '../../values/terms.js';
import { ContextShape } from '../compile/context.js';
import type { Plan } from '../plan.js';
import type { TermRule, TripleRule } from '../rules/triple-rules.js';
import type { BoundClass } from '../shape.js';
import { allOf, ANY, anyOf, anyOfMany, at, exists, type Condition } from './conditions.js';
import { FieldSearch, type Sought } from './field-search.js';
import { holderOf, namedBy } from './naming.js';

/* From a term to the documents in which a rule may give it. */

const LIST_PREDICATE = new RegExp(`^${RDF}(first|rest|_\\d+)$`);
const HAS_INNER_ARRAY = { $elemMatch: { $type: 'array' } };
/** Selects the documents that have an object or an array in them. */
const HAS_NESTED = {
  $expr: {
    $anyElementTrue: [
      { $map: { input: { $objectToArray: '$$ROOT' }, in: { $in: [{ $type: '$$this.v' }, ['object', 'array']] } } },
    ],
  },
};

/** Turns the parts of a triple pattern into filters on the documents of one class. */
export class Narrower {
  constructor(
    private readonly plan: Plan,
    private readonly bound: BoundClass,
    /** The paths that an index of the collection starts with. */
    private readonly indexed: ReadonlySet<string> = new Set(),
  ) {}

  /** Selects the documents in which a rule may give a triple of a pattern. An undefined part is a variable. */
  pattern(rule: TripleRule, subject?: Sought, predicate?: string, object?: Sought): Condition {
    const stating = predicate === undefined ? ANY : this.predicate(rule, predicate);
    const about = stating && (subject ? this.giving(rule, 'subject', [subject]) : ANY);
    const giving = about && (object ? this.giving(rule, 'object', [object]) : ANY);
    return giving && allOf(this.withNestedArrays(rule, stating), about, giving);
  }

  /** Selects the documents in which a rule may have one of some terms as its subject or its object. */
  giving(rule: TripleRule, position: 'subject' | 'object', terms: Sought[]): Condition {
    const { genid } = this.plan.settings;
    const holders: Condition[] = [];
    // A document may have an IRI from each class of its collection, and an inner node names only the first.
    const classes = this.plan.classesOf(this.bound.collection);
    const conditions = terms.map((term) => {
      const text = term.text.replace(/^_:/, () => genid);
      const holder = holderOf(text, genid);
      // Under a context, the first node of a document need not be the one that names it.
      if (holder !== undefined && this.bound.shape instanceof ContextShape) return ANY;
      if (holder !== undefined) return void holders.push(...classes.map((bound) => namedBy(bound, holder, genid)));
      // The label that a dump gives an inner node does not say where the node lies.
      return text.startsWith(`${genid}b`) ? ANY : this.term(rule[position], { ...term, text });
    });
    const found = anyOfMany(conditions);
    return anyOf([anyOfMany(holders), rule[position].kind === 'document' ? found : this.withNestedArrays(rule, found)]);
  }

  /** A query does not look into an array inside an array, which the model may not declare. With an index, that is let go. */
  private withNestedArrays({ from, object }: TripleRule, condition: Condition): Condition {
    if (!condition || this.indexed.has(from.path?.join('.') ?? '')) return condition;
    const conditions = [condition];
    // The items of a list are widened by their own rule, so a plain value needs only the objects around it.
    const holdsValue = object.kind === 'value' || object.kind === 'item';
    for (let place = holdsValue ? from.outer : from; place; place = place.outer)
      if (place.path?.length) conditions.push(at(place.path, HAS_INNER_ARRAY));
    return anyOf(conditions);
  }

  private predicate({ predicate, from: { path }, needs }: TripleRule, iri: string): Condition {
    if (predicate.kind === 'constant' && !predicate.iris.includes(iri)) return undefined;
    if (predicate.kind === 'cell' && !LIST_PREDICATE.test(iri)) return undefined;
    const isForeignKey = predicate.kind === 'key' && predicate.takesIris && /^https?:/.test(iri);
    const key = predicate.kind === 'key' ? (this.plan.direct.keyOf(iri) ?? (isForeignKey && iri)) : '';
    if (key === false) return undefined;
    switch (needs) {
      case 'nothing':
        return ANY;
      case 'value':
        return exists(path);
      case 'array':
        return at(path, { $type: 'array' });
      case 'key':
        return exists(path && [...path, key]);
      case 'nested':
        return path?.length === 0 ? HAS_NESTED : anyOf([at(path, { $type: 'object' }), at(path, HAS_INNER_ARRAY)]);
    }
  }

  private term(rule: TermRule, term: Sought): Condition {
    const { text, literal } = term;
    switch (rule.kind) {
      case 'any':
        return ANY;
      case 'blank':
        return undefined;
      case 'document':
        return literal ? undefined : namedBy(this.bound, text, this.plan.settings.genid);
      case 'constant':
        return rule.iris.includes(text) ? ANY : undefined;
      case 'marker':
        return text.startsWith(RDF) || text.startsWith(MJLD) ? ANY : undefined;
      case 'value':
        return new FieldSearch(this.plan, rule).giving(term);
      case 'item':
        if (text === RDF_NIL) return ANY;
        return anyOf([new FieldSearch(this.plan, rule).giving(term), at(rule.place.path, HAS_INNER_ARRAY)]);
      case 'label':
        return literal && new FieldSearch(this.plan, rule).labelled(literal);
    }
  }
}
