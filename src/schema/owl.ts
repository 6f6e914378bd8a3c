import { pushTo } from '../base/order.js';
import type { Plan } from '../mapping/plan.js';
import type { Field, Shape } from '../mapping/shape.js';
import { type ModelClass, viewIris } from '../mapping/sources/model.js';
import type { Annotation } from '../model/model.js';
import { OWL, RDF, RDFS } from '../rdf/vocabulary.js';
import { encodeName } from '../values/names.js';
import { type Described, Node } from './description.js';
import { containersOf, datatypesOf, holdsNodes } from './ranges.js';

/** One field's use of a property. An end is unknown if nothing says what its nodes are. */
interface Use {
  field: Field;
  kind: 'owl:ObjectProperty' | 'owl:DatatypeProperty' | 'rdf:Property';
  domain?: string[];
  range?: string[];
}

/** The model as an OWL ontology. */
export function describeOntology(plan: Plan): Node[] {
  const { model, schema } = plan.settings;
  const nodes = new Map<string, Node>();
  const nodeOf = (iri: string): Node => nodes.get(iri) ?? nodes.set(iri, new Node(iri)).get(iri)!;
  annotate(nodeOf(model!.ontology.iri ?? schema).add('rdf:type', 'owl:Ontology'), model!.ontology.annotations);

  const uses: Use[] = [];
  for (const described of plan.classes) {
    describeClass(plan, described, nodeOf);
    collectUses(plan, described.shape, [described.shape.types[0].iri], uses);
  }
  for (const { field } of uses) for (const { iri } of field.classes) nodeOf(iri).add('rdf:type', 'owl:Class');

  const byIri = new Map<string, Use[]>();
  for (const use of uses) for (const iri of irisOf(use.field)) pushTo(byIri, iri, use);
  for (const [iri, all] of byIri) {
    if ([RDF, RDFS, OWL].some((namespace) => iri.startsWith(namespace))) continue;
    const kind = all.every((use) => use.kind === all[0].kind) ? all[0].kind : 'rdf:Property';
    const node = nodeOf(iri).add('rdf:type', kind);
    for (const { field } of all)
      annotate(
        node,
        field.model!.annotations,
        iri === irisOf(field)[0] || field.predicates[0].iri === iri ? field.key : undefined,
      );
    // Two domains would say that whatever has the property is of both classes. Their union says that it is of one.
    node.add(
      'rdfs:domain',
      unionOf(
        all.map(({ domain }) => domain),
        'owl:Class',
      ),
    );
    if (kind !== 'rdf:Property')
      node.add(
        'rdfs:range',
        unionOf(
          all.map(({ range }) => range),
          kind === 'owl:ObjectProperty' ? 'owl:Class' : 'rdfs:Datatype',
        ),
      );
    // A name that two classes map to different properties must not make those the same.
    const isAlwaysBeside = (other: string): boolean =>
      all.every(({ field }) => irisOf(field).includes(other)) && byIri.get(other)!.length === all.length;
    const others = irisOf(all[0].field).filter((other) => other !== iri);
    const mapped = irisOf(all[0].field)[0];
    if (iri === mapped)
      node.add(
        'owl:equivalentProperty',
        ...others.filter((other) => isAlwaysBeside(other) || all[0].field.model!.aliases.includes(other)),
      );
    else if (all.every(({ field }) => irisOf(field)[0] === mapped))
      node.add(isAlwaysBeside(mapped) ? 'owl:equivalentProperty' : 'rdfs:subPropertyOf', mapped);
  }
  return [...nodes.values()];
}

function irisOf({ accepts }: Field): string[] {
  return accepts.map((iri) => iri.replace(/^\^/, ''));
}

function describeClass(plan: Plan, { model, accepts }: ModelClass, nodeOf: (iri: string) => Node): void {
  const { schema, view } = plan.settings;
  const internal = schema + encodeName(model.name);
  const [mapped] = accepts;
  for (const iri of accepts) nodeOf(iri).add('rdf:type', 'owl:Class');
  for (const iri of new Set([mapped, viewIris(model, internal, view.classIris)[0]]))
    annotate(nodeOf(iri), model.annotations, model.name);
  nodeOf(mapped).add('owl:equivalentClass', ...model.aliases.filter((iri) => iri !== mapped));
  // Classes of the model that share a mapped class are kinds of it, and not each other.
  const isShared = plan.classes.some((other) => other.model !== model && other.shape.impliedTypes.has(mapped));
  if (internal !== mapped) nodeOf(internal).add(isShared ? 'rdfs:subClassOf' : 'owl:equivalentClass', mapped);
  for (const type of model.types.filter((iri) => iri !== mapped)) {
    nodeOf(type).add('rdf:type', 'owl:Class');
    nodeOf(isShared ? internal : mapped).add('rdfs:subClassOf', type);
  }
}

function collectUses(plan: Plan, shape: Shape, owners: string[] | undefined, uses: Use[]): void {
  for (const field of shape.declared) {
    if (field.role !== 'value' || !field.model) continue;
    const datatypes = datatypesOf(field);
    const named = field.ref?.shape.types[0] ?? field.classes[0];
    const classes = named && [named.iri];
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
    collectUses(plan, field.inner(), classes, uses);
  }
}

function unionOf(parts: (string[] | undefined)[], type: string): Described | undefined {
  if (parts.includes(undefined)) return undefined;
  const members = [...new Set((parts as string[][]).flat())];
  return members.length === 1 ? members[0] : new Node().add('rdf:type', type).add('owl:unionOf', members);
}

/** Without a `name`, the node is only an alias of what the annotations describe. */
function annotate(node: Node, annotations: Annotation[], name?: string): void {
  if (name === undefined && !node.properties.get(`${RDF}type`)!.includes('owl:Ontology')) return;
  for (const { property, value } of annotations)
    if (!('id' in value) || value.id !== node.id) node.add(property, 'id' in value ? value.id : value);
  if (name !== undefined && !node.properties.has(`${RDFS}label`)) node.add('rdfs:label', { text: name });
}
