import { getOrAdd } from '../../base/collections.js';
import type { Value } from '../../bson/read.js';
import type { BoundModelClass, Plan } from '../../mapping/plan.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import { Node } from '../../rdf/write/description.js';
import { encodeName } from '../../values/names.js';
import { excludesArrays, testOf } from './conditions.js';
import { Notes } from './notes.js';
import { locate } from './scope.js';
import { ClassWalker } from './statements.js';
import { TermBuilder } from './values.js';
import { inDocuments, iteratorOf, referenceTo, Unsayable, valuesIn } from './terms.js';
import type { Join, Statement, TermMap } from './terms.js';

/** The older namespaces, which more processors read than that of w3id.org. */
export const RML_PREFIXES = {
  rr: 'http://www.w3.org/ns/r2rml#',
  rml: 'http://semweb.mmlab.be/ns/rml#',
  ql: 'http://semweb.mmlab.be/ns/ql#',
};
const { rr: RR, rml: RML, ql: QL } = RML_PREFIXES;

/** Morph-KGC 2.10 ignores this property in the older namespace. */
const LANGUAGE_MAP = 'http://w3id.org/rml/languageMap';

/** The only kind of filter that Morph-KGC 2.10 reads. */
const ONE_COMPARISON = /^@[\w.]+(?:[=!<>]=|[<>])(?:"(?:[^"\\]|\\.)*"|[-+\d.e]+)$/;

/** Some classes as triples maps over one file for each collection, as `mongoexport --jsonArray` writes it. */
export function describeMapping(plan: Plan, classes: BoundModelClass[], warn: (message: string) => void): Node[] {
  const notes = new Notes();
  const { view, unmapped } = plan.settings;
  if (view.graph !== undefined && view.graph !== 'none') notes.leaveOut('--graph', 'the names of graphs');
  if (view.skolem) notes.leaveOut('--skolem', 'the IRIs of blank nodes');
  if (unmapped === 'keep') notes.leaveOut('--unmapped keep', 'the fields that the model does not name');
  const maps = new TriplesMaps(plan, notes);
  for (const bound of classes) maps.addClass(bound);
  warn('RML checks no value, so it may publish those that do not fit the model. Find them with mjld dump --strict.');
  notes.messages().forEach(warn);
  return maps.nodes();
}

class TriplesMaps {
  private readonly maps = new Map<string, Node>();
  private readonly counts = new Map<string, number>();
  private readonly walked = new Map<BoundModelClass, Statement[]>();
  private readonly written = new Set<string>();
  private readonly terms: TermBuilder;

  constructor(
    private readonly plan: Plan,
    private readonly notes: Notes,
  ) {
    this.terms = new TermBuilder(plan, notes);
  }

  nodes(): Node[] {
    return [...this.maps.values()];
  }

  addClass(bound: BoundModelClass): void {
    for (const statement of this.statementsOf(bound).filter(({ predicate }) => predicate))
      this.notes.attempt(statement.name, () => {
        this.add(this.filtered(bound, statement));
        return [];
      });
  }

  private statementsOf(bound: BoundModelClass): Statement[] {
    return getOrAdd(this.walked, bound, () =>
      this.notes.attempt(bound.definition.name, () =>
        new ClassWalker(this.plan, bound, this.notes, this.terms).statements(),
      ),
    );
  }

  private familyOf(bound: BoundModelClass): BoundModelClass[] {
    const family = this.plan.familyOf(bound);
    return this.plan.classes.filter((other) => family.includes(other));
  }

  /** The classes that take documents from one: those that extend it, and earlier ones that extend what it extends. */
  private rivalsOf(bound: BoundModelClass): BoundModelClass[] {
    const { classes } = this.plan;
    const earlier = (own: BoundModelClass): BoundModelClass[] => {
      const { parent } = own.definition;
      if (parent === undefined) return [];
      const siblings = classes.slice(0, classes.indexOf(own)).filter(({ definition }) => definition.parent === parent);
      return [...siblings, ...earlier(this.plan.classNamed(parent))];
    };
    return [...classes.filter(({ definition }) => definition.parent === bound.definition.name), ...earlier(bound)];
  }

  /** Narrows a statement to the documents of its class. A rival's documents may stay if the rival states the same. */
  private filtered(bound: BoundModelClass, statement: Statement): Statement {
    const test = ({ definition: { object } }: BoundModelClass, query: Value, negated = false) =>
      testOf(query, (path) => locate({ object, path: [] }, path), negated);
    const tests = bound.filters.map(({ query }) => test(bound, query));
    for (const rival of this.rivalsOf(bound)) {
      if (this.familyOf(rival).every((member) => this.states(member, statement))) continue;
      const own = rival.filters.filter(({ place }) => !bound.filters.some((filter) => filter.place === place));
      if (own.length === 0) throw new Unsayable('a class whose documents all belong to another');
      tests.push(`(${own.map(({ query }) => test(rival, query, true)).join(' || ')})`);
    }
    return { ...statement, records: inDocuments(statement.records, tests) };
  }

  private states(bound: BoundModelClass, statement: Statement): boolean {
    return this.statementsOf(bound).some((other) => keyOf(other) === keyOf(statement));
  }

  private add(statement: Statement): void {
    const { name, predicate, object, graphs = [], subject } = statement;
    if (!predicate || !object || this.written.has(keyOf(statement))) return;
    const objects = 'on' in object ? this.joined(object, name) : [termNode(object, true)];
    this.written.add(keyOf(statement));
    const pair = new Node().add(`${RR}predicateMap`, termNode(predicate)).add(`${RR}objectMap`, ...objects);
    pair.add(`${RR}graphMap`, ...graphs.map((graph) => termNode(graph)));
    this.mapOf(statement).add(`${RR}predicateObjectMap`, pair);
    if ([subject, predicate, object].flatMap(valuesIn).some(({ path }) => path.length > 1))
      this.notes.caveat('morphNested', name);
  }

  /** A join finds only the documents that are published, under the IRI that their own class gives them. */
  private joined({ className, on, conditions }: Join, name: string): Node[] {
    const parents = this.familyOf(this.plan.classNamed(className)).map((member) => {
      const naming = this.statementsOf(member).find(({ predicate }) => !predicate);
      if (!naming) throw new Unsayable('a link to a class that is left out');
      const { records, ...parent } = this.filtered(member, naming);
      return { ...parent, records: { ...records, conditions: [...records.conditions, ...conditions] } };
    });
    return [...new Set(parents.map((parent) => this.mapOf(parent, name)))].map((parent) =>
      new Node()
        .add(`${RR}parentTriplesMap`, parent.id)
        .add(
          `${RR}joinCondition`,
          ...on.map(([child, key]) =>
            new Node().add(`${RR}child`, { text: referenceTo(child) }).add(`${RR}parent`, { text: referenceTo(key) }),
          ),
        ),
    );
  }

  /** Statements with the same records and subject share a triples map. `user` is the class or field that needs it. */
  private mapOf({ name, records, subject }: Statement, user = name): Node {
    const iterator = iteratorOf(records);
    for (const [, test] of iterator.matchAll(/\[\?\((.*?)\)\]/g)) {
      if (excludesArrays(test)) this.notes.caveat('arrays', user);
      if (!ONE_COMPARISON.test(test) || /!=(?!"")/.test(test)) this.notes.caveat('morphFilter', user);
    }
    const source = `${records.collection}.json`;
    return getOrAdd(this.maps, JSON.stringify([source, iterator, spelled(subject), subject.kind]), () => {
      const count = (this.counts.get(name) ?? 0) + 1;
      this.counts.set(name, count);
      const logicalSource = new Node()
        .add(`${RML}source`, { text: source })
        .add(`${RML}referenceFormulation`, `${QL}JSONPath`)
        .add(`${RML}iterator`, { text: iterator });
      return new Node(`${this.plan.settings.base}/rml/${encodeName(name)}${count > 1 ? `-${count}` : ''}`)
        .add(RDF_TYPE, `${RR}TriplesMap`)
        .add(`${RML}logicalSource`, logicalSource)
        .add(`${RR}subjectMap`, termNode(subject));
    });
  }
}

/** Equal for statements that give the same triples. */
function keyOf(statement: Statement): string {
  return JSON.stringify({ ...statement, name: undefined });
}

function spelled({ parts, isReference }: TermMap): [property: string, text: string] {
  if (parts.every((part) => typeof part === 'string')) return [`${RR}constant`, parts.join('')];
  const [first] = parts;
  if (isReference && typeof first !== 'string') return [`${RML}reference`, referenceTo(first)];
  const texts = parts.map((part) =>
    typeof part === 'string' ? part.replace(/[{}\\]/g, '\\$&') : `{${referenceTo(part)}}`,
  );
  return [`${RR}template`, texts.join('')];
}

function termNode(term: TermMap, isObject = false): Node {
  const { kind, datatype, language } = term;
  const [property, text] = spelled(term);
  const fixed = (tag: TermMap | undefined): string | undefined =>
    tag && valuesIn(tag).length === 0 ? spelled(tag)[1] : undefined;
  const node = new Node();
  if (property === `${RR}constant`)
    return node.add(property, kind === 'IRI' ? text : { text, datatype: fixed(datatype), language: fixed(language) });
  node.add(property, { text });
  if (kind !== (isObject && term.isReference ? 'Literal' : 'IRI')) node.add(`${RR}termType`, RR + kind);
  const tag = fixed(language);
  if (tag !== undefined) node.add(`${RR}language`, { text: tag });
  else if (language) node.add(LANGUAGE_MAP, new Node().add(spelled(language)[0], { text: spelled(language)[1] }));
  return node.add(`${RR}datatype`, fixed(datatype));
}
