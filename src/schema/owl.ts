import { getOrAdd, pushTo, toArray } from '../base/collections.js';
import type { BoundModelClass, Plan } from '../mapping/plan.js';
import { LABEL_KEY, type ClassDefinition } from '../mapping/rules/definition.js';
import { viewIris } from '../mapping/rules/results.js';
import {
  isDeclaredField,
  withInner,
  type DeclaredField,
  type Field,
  type ModelClass,
  type Shape,
} from '../mapping/shape.js';
import { OWL, RDF, RDFS } from '../rdf/vocabulary.js';
import { Node, type Described } from '../rdf/write/description.js';
import { encodeName } from '../values/names.js';
import { classesGiven } from './nodes.js';
import { containersOf, datatypesOf, holdsNodes } from './ranges.js';

/** One field's use of a property. An end is unknown if nothing says what its nodes are. */
interface Use {
  field: DeclaredField;
  kind: 'owl:ObjectProperty' | 'owl:DatatypeProperty' | 'rdf:Property';
  domain?: string[];
  range?: string[];
}

/** Some classes as an OWL ontology. */
export function describeOntology(plan: Plan, classes: readonly BoundModelClass[]): Node[] {
  const { model, schema } = plan.settings;
  const nodes = new Map<string, Node>();
  const nodeOf = (iri: string): Node => getOrAdd(nodes, iri, () => new Node(iri));
  annotate(nodeOf(model?.ontology.iri ?? schema).add('rdf:type', 'owl:Ontology'), model?.ontology.annotations ?? []);

  const uses: Use[] = [];
  for (const described of classes) {
    describeClass(plan, described, nodeOf);
    const parent = classes.find(({ definition }) => definition.name === described.definition.parent);
    collectUses(plan, withoutInherited(described.shape, parent?.shape), classOf([described]), uses);
  }
  for (const iri of classes.flatMap(({ shape }) => withInner(shape.declared)).flatMap(classesGiven))
    nodeOf(iri).add('rdf:type', 'owl:Class');

  const usesByIri = new Map<string, Use[]>();
  for (const use of uses) for (const iri of irisOf(use.field)) pushTo(usesByIri, iri, use);
  for (const [iri, all] of usesByIri) {
    if ([RDF, RDFS, OWL].some((namespace) => iri.startsWith(namespace))) continue;
    describeProperty(plan, iri, all, nodeOf);
    addEquivalents(nodeOf(iri), iri, all, usesByIri);
  }
  return [...nodes.values()];
}

/** The fields of a subclass or a variant that its base does not have. */
function withoutInherited({ declared }: Shape, base: Shape | undefined): Field[] {
  const inherited = new Set(base?.declared.map(({ definition }) => definition?.place));
  return declared.filter(({ definition }) => !inherited.has(definition?.place));
}

function describeProperty(plan: Plan, iri: string, uses: Use[], nodeOf: (iri: string) => Node): void {
  const kind = uses.every((use) => use.kind === uses[0].kind) ? uses[0].kind : 'rdf:Property';
  const node = nodeOf(iri).add('rdf:type', kind);
  for (const { field } of uses)
    if (iri === irisOf(field)[0] || field.predicates[0].iri === iri)
      annotate(node, field.definition.annotations, isOwn(iri, plan) ? labelOf(field) : undefined);
  const [domains, ranges] = [uses.map((use) => use.domain), uses.map((use) => use.range)];
  const rangeType = kind === 'owl:ObjectProperty' ? 'owl:Class' : 'rdfs:Datatype';
  const range = kind === 'rdf:Property' ? undefined : unionOf(ranges, rangeType);
  // What is said of a term is said of its equivalents, so those must be the model's own too.
  if (uses.every(({ field }) => irisOf(field).every((name) => isOwn(name, plan))))
    // Two domains would say that whatever has the property is of both classes. Their union says that it is of one.
    node.add('rdfs:domain', unionOf(domains, 'owl:Class')).add('rdfs:range', range);
  else if (range && uses.some(({ field }) => irisOf(field)[0] === iri))
    for (const owner of new Set(domains.flatMap((domain) => (domain?.length === 1 ? domain : []))))
      if (isOwnClass(owner, plan))
        nodeOf(owner).add(
          'rdfs:subClassOf',
          new Node().add('rdf:type', 'owl:Restriction').add('owl:onProperty', iri).add('owl:allValuesFrom', range),
        );
}

/** Relates a property to the other names of its fields. A name that two classes map to different properties equals neither. */
function addEquivalents(node: Node, iri: string, uses: Use[], usesByIri: Map<string, Use[]>): void {
  const [{ field: first }] = uses;
  const [mapped] = irisOf(first);
  const isAlwaysBeside = (other: string): boolean =>
    uses.every(({ field }) => irisOf(field).includes(other)) && usesByIri.get(other)?.length === uses.length;
  const isEquivalent = (other: string): boolean =>
    other !== iri && (isAlwaysBeside(other) || first.definition.aliases.includes(other));
  if (iri === mapped) node.add('owl:equivalentProperty', ...irisOf(first).filter(isEquivalent));
  else if (uses.every(({ field }) => irisOf(field)[0] === mapped))
    node.add(isAlwaysBeside(mapped) ? 'owl:equivalentProperty' : 'rdfs:subPropertyOf', mapped);
}

function irisOf({ accepts }: Field): string[] {
  return accepts.map((iri) => iri.replace(/^\^/, ''));
}

/** Whether a term is the model's to define: it lies under its base, its internal terms or its ontology. */
function isOwn(iri: string, { settings: { base, schema, model } }: Plan): boolean {
  const isUnder = (start: string): boolean => iri.startsWith(start) && /[/#:]/.test(start.at(-1)! + iri[start.length]);
  return iri.startsWith(schema) || [base, ...toArray(model?.ontology.iri)].some(isUnder);
}

function isOwnClass(iri: string, plan: Plan): boolean {
  const names = plan.classes.flatMap(({ accepts }) => (accepts.includes(iri) ? accepts : []));
  return [iri, ...names].every((name) => isOwn(name, plan));
}

/** The label of a value's node has no key in the model. */
function labelOf({ key }: Field): string | undefined {
  return key === LABEL_KEY ? undefined : key;
}

/** The RDF class of each of some classes. Returns undefined if one of them has none. */
function classOf(classes: readonly ModelClass[]): string[] | undefined {
  const isKnown = classes.length > 0 && classes.every(({ shape }) => shape.types.length > 0);
  return isKnown ? classes.map(({ shape }) => shape.types[0].iri) : undefined;
}

function describeClass(plan: Plan, { definition, accepts }: ModelClass, nodeOf: (iri: string) => Node): void {
  const { schema, view } = plan.settings;
  for (const iri of [...accepts, ...definition.types]) nodeOf(iri).add('rdf:type', 'owl:Class');
  if (accepts.length === 0) return;
  const internal = schema + encodeName(definition.name);
  const [mapped] = accepts;
  for (const iri of new Set([mapped, viewIris(definition, internal, view.classIris)[0]]))
    annotate(nodeOf(iri), definition.annotations, isOwn(iri, plan) ? definition.name : undefined);
  nodeOf(mapped).add('owl:equivalentClass', ...definition.aliases.filter((iri) => iri !== mapped));
  // Classes of the model that share a mapped class are kinds of it, and not each other.
  const isKind =
    plan.classes.some(
      (other) => other.definition !== definition && [...other.accepts, ...other.definition.types].includes(mapped),
    ) ||
    (definition.parent !== undefined && !isOwn(mapped, plan));
  if (internal !== mapped) nodeOf(internal).add(isKind ? 'rdfs:subClassOf' : 'owl:equivalentClass', mapped);
  const above = [
    ...definition.types,
    ...(definition.parent === undefined ? [] : plan.classNamed(definition.parent).accepts.slice(0, 1)),
  ];
  nodeOf(isKind ? internal : mapped).add('rdfs:subClassOf', ...above.filter((iri) => iri !== mapped));
}

function collectUses(plan: Plan, fields: readonly Field[], owners: string[] | undefined, uses: Use[]): void {
  for (const field of fields) {
    if (field.role !== 'value' || !isDeclaredField(field)) continue;
    const datatypes = datatypesOf(field);
    const targets = plan.targetsOf(field);
    const classes = classOf(targets) ?? (field.classes.length > 0 ? [field.classes[0].iri] : undefined);
    const container = containersOf(field, plan.settings).find((level) => level !== 'set');
    if (field.isReverse) uses.push({ field, kind: 'owl:ObjectProperty', domain: classes, range: owners });
    else if (container)
      uses.push({
        field,
        kind: 'owl:ObjectProperty',
        domain: owners,
        range: [container === 'list' ? 'rdf:List' : 'rdf:Seq'],
      });
    else if (datatypes) uses.push({ field, kind: 'owl:DatatypeProperty', domain: owners, range: datatypes });
    else
      uses.push({
        field,
        kind: holdsNodes(field) || classes ? 'owl:ObjectProperty' : 'rdf:Property',
        domain: owners,
        range: classes,
      });
    collectInside(plan, field, classes, uses);
  }
}

function collectInside(plan: Plan, field: Field, classes: string[] | undefined, uses: Use[]): void {
  if (field.definition?.repeats !== undefined) return;
  const inner = field.inner();
  const { declared, variants, each } = inner;
  collectUses(plan, declared, classes, uses);
  for (const variant of variants)
    collectUses(
      plan,
      withoutInherited(variant, inner),
      variant.types.length > 0 ? [variant.types[0].iri] : classes,
      uses,
    );
  // The keys of a map are data, so only what its values hold is known.
  if (each) collectInside(plan, each, each.classes.length > 0 ? [each.classes[0].iri] : undefined, uses);
}

function unionOf(parts: (string[] | undefined)[], type: string): Described | undefined {
  if (parts.includes(undefined)) return undefined;
  const members = [...new Set((parts as string[][]).flat())];
  return members.length === 1 ? members[0] : new Node().add('rdf:type', type).add('owl:unionOf', members);
}

/** `name` is the label, unless the annotations give one. */
function annotate(node: Node, annotations: ClassDefinition['annotations'], name?: string): void {
  for (const { property, value } of annotations)
    if (!('id' in value) || value.id !== node.id) node.add(property, 'id' in value ? value.id : value);
  if (name !== undefined && !node.has('rdfs:label')) node.add('rdfs:label', { text: name });
}
