import { pushTo } from '../base/order.js';
import type { Plan } from '../mapping/plan.js';
import type { Field, Shape } from '../mapping/shape.js';
import type { ModelClass } from '../mapping/sources/model.js';
import { type Rules, VALIDATORS } from '../model/model.js';
import type { Settings } from '../model/settings.js';
import { RDF_TYPE, XSD } from '../rdf/vocabulary.js';
import { formatDateTime } from '../values/dates.js';
import { encodeName } from '../values/names.js';
import { MJLD } from '../values/terms.js';
import { isNumeric } from '../values/types.js';
import { type Described, type Literal, Node, numberLiteral } from './description.js';
import { containersOf, datatypesOf, holdsNodes, LANG_STRING } from './ranges.js';

/** The model as SHACL shapes, which accept what `dump` writes for documents that keep its types and rules. */
export function describeShapes(plan: Plan): Node[] {
  const { settings } = plan;
  const idOf = ({ model }: ModelClass): string => `${settings.schema}${encodeName(model.name)}Shape`;
  const nodes = plan.classes.map((described) =>
    addProperties(new Node(idOf(described)).add('rdf:type', 'sh:NodeShape'), described.shape, settings),
  );
  const shared = new Map<string, Node>();
  plan.classes.forEach(({ shape }, index) => {
    const target = shape.types[0].iri;
    const sharing = plan.classes.filter((other) => other.shape.types.some(({ iri }) => iri === target));
    const isValueClass = plan.classes.some((other) => givesClass(other.shape, target));
    if (sharing.length === 1 && !isValueClass) return void nodes[index].add('sh:targetClass', target);
    // A node of a class that several have is a document of just one of them.
    if (!shared.has(target))
      shared.set(
        target,
        new Node(`${nodes[index].id}s`)
          .add('rdf:type', 'sh:NodeShape')
          .add('sh:targetClass', target)
          .add('sh:or', [...sharing.map(idOf), ...(isValueClass ? [noDocumentOf(sharing)] : [])]),
      );
  });
  return [...nodes, ...shared.values()];
}

/** Whether some field gives a class to its values, which are then nodes of that class but no documents. */
function givesClass({ declared }: Shape, type: string): boolean {
  return declared.some((field) => field.classes.some(({ iri }) => iri === type) || givesClass(field.inner(), type));
}

function noDocumentOf(classes: ModelClass[]): Node {
  const starts = classes.map(({ template }) => template.prefix.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
  return new Node().add('sh:not', new Node().add('sh:pattern', { text: `^(${starts.join('|')})` }));
}

function addProperties(node: Node, shape: Shape, settings: Settings): Node {
  const byPath = new Map<string, Field[]>();
  for (const field of shape.declared) {
    for (const { iri } of field.model ? field.predicates : [])
      if (iri !== RDF_TYPE) pushTo(byPath, `${field.isReverse ? '^' : ''}${iri}`, field);
  }
  for (const [path, fields] of byPath) {
    const property = new Node().add(
      'sh:path',
      path.startsWith('^') ? new Node().add('sh:inversePath', path.slice(1)) : path,
    );
    property.add('sh:name', ...fields.map(({ key }) => ({ text: key })));
    if (fields.some((field) => field.model!.rules.required)) property.add('sh:minCount', 1);
    if (fields.every((field) => isSingle(field, settings))) property.add('sh:maxCount', fields.length);
    if (fields.length === 1)
      constrain(property, fields[0], containersOf(fields[0], settings), settings, settings.lossless);
    else
      property.add(
        'sh:or',
        fields.map((field) => constrain(new Node(), field, containersOf(field, settings), settings, settings.lossless)),
      );
    node.add('sh:property', property);
  }
  return node;
}

function isSingle(field: Field, settings: Settings): boolean {
  const [container] = containersOf(field, settings);
  if (field.map || field.isReverse || container === 'set') return false;
  return (
    container !== undefined || field.model!.type !== 'Mixed' || field.ref !== undefined || field.coercion === '@json'
  );
}

/** Constrains the values that lie inside `containers`. A null is left out, except in a list or under `--lossless`. */
function constrain(node: Node, field: Field, containers: string[], settings: Settings, allowsNull: boolean): Node {
  if (
    field.model!.type === 'Mixed' &&
    !field.ref &&
    !field.coercion &&
    !field.model!.rules.enum &&
    containers.every((level) => level === 'set')
  )
    return node;
  if (allowsNull)
    return node.add('sh:or', [
      constrain(new Node(), field, containers, settings, false),
      new Node().add('sh:in', [`${MJLD}null`]),
    ]);
  const [container, ...inner] = containers;
  if (container === 'set') return constrain(node, field, inner, settings, false);
  // SHACL has no path for the members of a sequence.
  if (container === 'seq') return node.add('sh:class', 'rdf:Seq');
  if (container === 'list') {
    const items = new Node().add('sh:path', [new Node().add('sh:zeroOrMorePath', 'rdf:rest'), 'rdf:first']);
    return node
      .add('sh:nodeKind', 'sh:BlankNodeOrIRI')
      .add('sh:property', constrain(items, field, inner, settings, true));
  }
  const datatypes = datatypesOf(field) ?? [];
  if (datatypes.length === 1) node.add('sh:datatype', datatypes[0]);
  else if (datatypes.length > 1)
    node.add(
      'sh:or',
      datatypes.map((datatype) => new Node().add('sh:datatype', datatype)),
    );
  if (datatypes[0] === LANG_STRING && field.language) node.add('sh:languageIn', [{ text: field.language }]);
  if (field.map === 'language' && field.depth === 0)
    node.add('sh:uniqueLang', { text: 'true', datatype: `${XSD}boolean` });
  if (holdsNodes(field))
    node.add('sh:nodeKind', settings.lossless && !field.model!.fields ? undefined : 'sh:BlankNodeOrIRI');
  if (holdsNodes(field) && !field.isReverse) node.add('sh:class', ...field.classes.map(({ iri }) => iri));
  if (field.inner().declared.length > 0) node.add('sh:node', addProperties(new Node(), field.inner(), settings));
  return field.ref || settings.lossless ? node : addRules(node, field, field.model!.rules, datatypes);
}

function addRules(
  node: Node,
  field: Field,
  { enum: allowed, min, max, match, validate = [] }: Rules,
  datatypes: string[],
): Node {
  const { type } = field.model!;
  const bound = (value: number | undefined): Literal | undefined => {
    if (value === undefined || (type !== 'Date' && !isNumeric(type))) return undefined;
    if (type !== 'Date') return numberLiteral(value);
    return datatypes[0] === `${XSD}date`
      ? { text: formatDateTime(value).split('T')[0], datatype: datatypes[0] }
      : { text: formatDateTime(value), datatype: `${XSD}dateTime` };
  };
  node.add('sh:minInclusive', bound(min)).add('sh:maxInclusive', bound(max));
  const patterns = [...(match ? [match] : []), ...validate.map((name) => VALIDATORS[name])];
  // A shape takes one pattern, so further ones get shapes of their own.
  patterns.forEach(({ source, flags }, index) => {
    const holder = (index === 0 ? node : new Node())
      .add('sh:pattern', { text: source })
      .add('sh:flags', flags ? { text: flags } : undefined);
    if (index > 0) node.add('sh:node', holder);
  });
  if (!allowed || field.map === 'language') return node;
  // sh:in compares terms, and one number has several.
  if (isNumeric(type))
    return node.add(
      'sh:or',
      allowed.map((value) =>
        new Node().add('sh:minInclusive', bound(Number(value))).add('sh:maxInclusive', bound(Number(value))),
      ),
    );
  const termOf = (value: string | number | boolean): Described => {
    if (field.holdsIris) return field.resolver.expand(String(value), field.coercion === '@vocab') ?? String(value);
    if (typeof value === 'number' && datatypes.length === 0) return numberLiteral(value);
    return {
      text: String(value),
      language: field.language,
      datatype: datatypes[0] ?? (typeof value === 'boolean' ? `${XSD}boolean` : undefined),
    };
  };
  return node.add('sh:in', allowed.map(termOf));
}
