import type { BoundModelClass, Plan } from '../../mapping/plan.js';
import { isIgnored, isReshaped, LABEL_KEY, type ObjectRule } from '../../mapping/rules/definition.js';
import { pathExpr } from '../../mapping/rules/expr.js';
import type { GraphRules } from '../../mapping/rules/graphs.js';
import type { Template } from '../../mapping/rules/template.js';
import { isDeclaredField, isStoredMap, needsKeys, type DeclaredField, type Shape } from '../../mapping/shape.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import type { Iri } from '../../rdf/write/writer.js';
import { isNumeric } from '../../values/types.js';
import { containersOf } from '../ranges.js';
import { hasValue, isPresent } from './conditions.js';
import type { Notes } from './notes.js';
import { inside, narrowed, type Scope } from './scope.js';
import { constant, reference, Unsayable, valuesIn, type Join, type Statement, type TermMap } from './terms.js';
import type { TermBuilder } from './values.js';

const DEFAULT_GRAPH = 'http://www.w3.org/ns/r2rml#defaultGraph';

/** Turns the definitions of a class into statements. The filters of the class itself are not in them yet. */
export class ClassWalker {
  constructor(
    private readonly plan: Plan,
    private readonly bound: BoundModelClass,
    private readonly notes: Notes,
    private readonly terms: TermBuilder,
  ) {}

  statements(): Statement[] {
    const { definition, collection, template, shape } = this.bound;
    const { name, object, pipeline } = definition;
    if (pipeline) throw new Unsayable('a @pipeline');
    if (collection === name && definition.collection === undefined) this.notes.caveat('file', name);
    const scope: Scope = { name, object, path: [], needs: [], records: { collection, conditions: [] } };
    scope.graphs = this.graphsOf(definition.graphs, scope);
    const subject = this.ownIri(shape, scope) ?? this.named(template, scope, needsKeys(this.bound));
    const aliases = shape.declared.filter((field) => !field.definition && field.role === 'value');
    return [
      { name, records: scope.records, subject },
      ...this.types(scope, subject, shape.types),
      ...this.fields(scope, subject, shape),
      ...aliases.flatMap(({ key, predicates }) =>
        predicates.map(({ iri }) => this.state(scope, subject, constant(iri), reference('IRI', { path: [key] }))),
      ),
    ];
  }

  private state(scope: Scope, subject: TermMap, predicate: TermMap, object: TermMap | Join): Statement {
    const { name, graphs, needs } = scope;
    const values = [subject, predicate, object].flatMap(valuesIn);
    if (values.filter(({ count }) => count === 'many').length > 1)
      throw new Unsayable('which values of an array belong together');
    const unread = needs.filter((need) => !values.some(({ path }) => path.join() === need.path.join()));
    return { name, records: narrowed(scope, unread.map(isPresent)).records, subject, predicate, object, graphs };
  }

  private types(scope: Scope, node: TermMap, types: readonly Iri[]): Statement[] {
    return types.map(({ iri }) => this.state(scope, node, constant(RDF_TYPE), constant(iri)));
  }

  private fields(holder: Scope, subject: TermMap, shape: Shape): Statement[] {
    return holder.object.fields.flatMap((definition) => {
      if (isIgnored(definition)) return [];
      const name = `${this.bound.definition.name}.${definition.name}`;
      return this.notes.attempt(name, () => {
        // The scope is copied, because its conditions grow with each value that the field reads.
        const scope = { ...holder, name };
        if (definition.graphs) scope.graphs = this.graphsOf(definition.graphs, scope);
        if (definition.iri === '@nest') {
          if (definition.depth > 0) throw new Unsayable('an array under @nest');
          return this.fields(inside(scope, definition), subject, shape);
        }
        const field = shape.declared.filter(isDeclaredField).find((candidate) => candidate.definition === definition);
        return field?.role === 'value' ? this.field(scope, subject, field) : [];
      });
    });
  }

  private field(scope: Scope, subject: TermMap, field: DeclaredField): Statement[] {
    const { definition } = field;
    if (definition.each || isStoredMap(field)) throw new Unsayable('an object whose keys are data or languages');
    if (containersOf(field, this.plan.settings).some((container) => container !== 'set')) throw new Unsayable('a list');
    if (definition.term['@nest'] !== undefined) throw new Unsayable('@nest in a term');
    const predicates = definition.property
      ? [this.terms.filled('IRI', definition.property, scope)]
      : field.predicates.map(({ iri }) => constant(iri));
    const link = (where: Scope, object: TermMap | Join): Statement[] =>
      predicates.map((predicate) => {
        if (!field.isReverse) return this.state(where, subject, predicate, object);
        if ('on' in object || object.kind === 'Literal') throw new Unsayable('the @reverse of a lookup');
        return this.state(where, object, predicate, subject);
      });
    if (definition.type === 'Object' && field.coercion !== '@json') return this.embedded(scope, field, link);
    return this.terms
      .objects(scope, field)
      .flatMap(([where, object]) => [
        ...link(where, object),
        ...this.notes.attempt(`the classes and labels of ${scope.name}`, () => this.valueNode(where, object, field)),
      ]);
  }

  private valueNode(scope: Scope, node: TermMap | Join, field: DeclaredField): Statement[] {
    const { classes, definition } = field;
    const label = definition.published.object && field.inner().field(LABEL_KEY);
    if (!label && classes.length === 0) return [];
    if ('on' in node) throw new Unsayable('more about the target of a lookup');
    if (node.kind === 'Literal') return [];
    const types = this.types(scope, node, classes);
    if (!label || !isDeclaredField(label)) return types;
    const text = this.terms.literal(scope, label, this.terms.source({ ...scope }, field));
    return [...types, ...label.predicates.map(({ iri }) => this.state(scope, node, constant(iri), text))];
  }

  private embedded(
    scope: Scope,
    field: DeclaredField,
    link: (where: Scope, node: TermMap) => Statement[],
  ): Statement[] {
    const { definition, classes } = field;
    if (definition.conversions.length > 0) throw new Unsayable('a reference that is an object');
    const inner = inside(scope, definition);
    const { template, mayLackKeys = false, filters } = inner.object;
    const shape = field.inner();
    const nodeIn = (where: Scope): TermMap | undefined =>
      this.ownIri(shape, where) ?? (template && this.named(template, where, mayLackKeys));
    if (definition.depth > 0) {
      if (filters.length > 0) throw new Unsayable('a @where, @null or @values on the items of an array');
      if (scope.graphs?.some((graph) => valuesIn(graph).length > 0) || template?.reads.some(({ up }) => up > 0))
        throw new Unsayable("the keys of a document inside its array's items");
      const within = { records: narrowed(scope, scope.needs.map(isPresent)).records, path: inner.path };
      const records = { ...scope.records, within, conditions: [] };
      const item = { ...inner, records, path: [], outer: undefined, needs: [] };
      const node = nodeIn(item);
      if (!node) throw new Unsayable('the objects of an array that have no @iri');
      if (item.records.conditions.length > 0)
        throw new Unsayable('a @where, @null or @values on the items of an array');
      const parts = node.parts.map((part) =>
        typeof part === 'string' ? part : { ...part, path: [...inner.path, ...part.path], count: 'many' as const },
      );
      return [
        ...link(scope, { ...node, parts }),
        ...this.types(item, node, classes),
        ...this.fields(item, node, shape),
      ];
    }
    const node = nodeIn(inner) ?? this.blankNode(inner, definition.name);
    const isNamedByOwnKey = valuesIn(node).some(({ path }) => inner.path.every((key, index) => path[index] === key));
    const isImplied = inner.path.length > 0 && isNamedByOwnKey;
    const places = isImplied ? [inner] : this.presenceOf(inner).map((test) => narrowed(inner, [test]));
    return [
      ...places.flatMap((where) => [...link(where, node), ...this.types(where, node, classes)]),
      ...this.fields(inner, node, shape),
    ];
  }

  /** Tests, any of which shows that an embedded object is there. */
  private presenceOf(scope: Scope): string[] {
    const testsIn = (object: ObjectRule, above: string[]): string[] =>
      object.fields.flatMap((field) => {
        if (!field.path || isIgnored(field) || field.depth > 0 || field.repeats !== undefined) return [];
        const path = [...above, ...field.path];
        if (field.object) return testsIn(field.object, path);
        return (/^[\w.]+$/.test(path.join('.')) && hasValue({ path, type: field.type, count: 'one' })) || [];
      });
    const tests = testsIn(scope.object, scope.path);
    if (tests.length > 0) this.notes.caveat('empty', scope.name);
    else if (scope.path.length === 0) throw new Unsayable("whether an object with '@path': . is there");
    return tests.length > 0 ? tests : [isPresent(scope)];
  }

  /** The blank node of an embedded object is named after its document. */
  private blankNode(scope: Scope, fieldName: string): TermMap {
    if (scope.records.within) throw new Unsayable("the keys of a document inside its array's items");
    const { template, definition } = this.bound;
    const root = this.plan.rootOf(this.bound).definition?.name;
    const isKeyed = template.isSimple && !template.isBlank && !definition.mayRepeat;
    let document = scope;
    while (document.outer) document = document.outer;
    const key = this.terms.keyIn({ ...document }, isKeyed ? template.keys[0] : pathExpr(['_id']));
    if (!isKeyed || (key.type !== 'ObjectId' && !isNumeric(key.type))) this.notes.caveat('morphLabel', scope.name);
    return { kind: 'BlankNode', parts: [`${root}-${fieldName}-`.replace(/[^\w-]/g, '-'), key] };
  }

  /** The IRI that a node stores in one of its fields. */
  private ownIri({ idField }: Shape, scope: Scope): TermMap | undefined {
    if (!idField?.definition || !scope.object.fields.includes(idField.definition)) return undefined;
    if (isReshaped(idField.definition)) throw new Unsayable('a computed @id');
    this.notes.caveat('id', scope.name);
    const key = this.terms.read(scope, { ...pathExpr([idField.key]), isNull: idField.definition.isNull });
    scope.needs = [...scope.needs, key];
    return reference('IRI', key);
  }

  /** The node of an object. Unless it `mayLackKeys`, a key that is one of its `@null` is a data error, and needs no test. */
  private named(template: Template, scope: Scope, mayLackKeys: boolean): TermMap {
    const node = this.terms.filled('IRI', template, mayLackKeys ? scope : { ...scope });
    if (mayLackKeys) scope.needs = [...scope.needs, ...valuesIn(node).map((key) => ({ ...key, count: undefined }))];
    return node;
  }

  private graphsOf(rules: GraphRules | undefined, scope: Scope): TermMap[] | undefined {
    if (this.plan.settings.view.graph !== undefined || !rules?.some(Boolean)) return undefined;
    const unfiltered = { ...scope };
    const graphs = rules.map((rule) => (rule ? this.terms.filled('IRI', rule, unfiltered) : constant(DEFAULT_GRAPH)));
    if (unfiltered.records !== scope.records) throw new Unsayable('the @null of a key of a @graph');
    return graphs;
  }
}
