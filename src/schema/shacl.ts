import { pushTo } from '../base/collections.js';
import type { BoundModelClass, Plan } from '../mapping/plan.js';
import { cutOf, isReshaped, linkOf, resultOf, takesAnyCount, templateOf } from '../mapping/rules/definition.js';
import { listedResults, resultTemplate } from '../mapping/rules/results.js';
import {
  fieldsInside,
  isDeclaredField,
  withInner,
  type DeclaredField,
  type Field,
  type Shape,
} from '../mapping/shape.js';
import type { Settings } from '../model/settings.js';
import { VALIDATORS, type Rules } from '../model/validation.js';
import { RDF_TYPE, XSD } from '../rdf/vocabulary.js';
import { formatDateTime } from '../values/dates.js';
import { encodeName } from '../values/names.js';
import { MJLD } from '../values/terms.js';
import { isNumeric } from '../values/types.js';
import { Node, numberLiteral, type Described, type Literal } from '../rdf/write/description.js';
import { classesGiven, formOf, formOfDocuments, isNamedByTemplate, patternOf } from './nodes.js';
import { containersOf, datatypesOf, holdsNodes, LANG_STRING } from './ranges.js';

/** Some classes as SHACL shapes, which accept what `dump` writes for documents that keep their types and rules. */
export function describeShapes(plan: Plan, classes: readonly BoundModelClass[]): Node[] {
  return new ShapeBuilder(plan, classes).build();
}

class ShapeBuilder {
  private readonly settings: Settings;
  private readonly nodes: Node[] = [];
  /** The RDF classes and IRI forms that have a shape of alternatives already. */
  private readonly targeted = new Set<string>();
  /** The class of each field that gives one to its values, which are then nodes of that class but no documents. */
  private readonly valueClasses: string[];
  /** Whether several documents of the class at hand may describe one node, so that its values add up. */
  private addsUp = false;

  constructor(
    private readonly plan: Plan,
    private readonly classes: readonly BoundModelClass[],
  ) {
    this.settings = plan.settings;
    const fields = classes.flatMap(({ shape }) => withInner(shape.declared));
    // A field that is inherited counts once.
    this.valueClasses = [
      ...new Map(fields.map((field) => [field.definition.place + field.key, field])).values(),
    ].flatMap(classesGiven);
  }

  build(): Node[] {
    const shapes = new Map(
      this.classes.map((described) => [described, this.named(`${described.definition.name}Shape`)]),
    );
    for (const [described, node] of shapes) {
      this.addsUp = described.definition.mayRepeat;
      const form = formOfDocuments(described);
      // Classes with one template may describe one node, and both give it values of a property.
      const twins = this.classes.filter(
        (other) => this.plan.rootOf(other) !== this.plan.rootOf(described) && formOfDocuments(other) === form,
      );
      const ofTwins = twins.flatMap((twin) => twin.shape.declared);
      this.addProperties(node, described.shape.declared, ofTwins);
      if (described.definition.hasOwnTemplate && !this.settings.lossless)
        node.add('sh:pattern', this.patternOfFamilies([described]));
      this.addTarget(node, described, shapes);
    }
    return this.nodes;
  }

  /** Says which nodes must have a class's shape. A node of an RDF class that several classes have must have one of theirs. */
  private addTarget(node: Node, described: BoundModelClass, shapes: Map<BoundModelClass, Node>): void {
    const form = formOfDocuments(described);
    const target = described.shape.types.at(0)?.iri;
    const sharing = this.classes.filter((other) =>
      target === undefined
        ? other.shape.types.length === 0 && formOfDocuments(other) === form
        : other.shape.types.some(({ iri }) => iri === target) && !onlyAddsTo(described, other, this.plan),
    );
    const hasOthers = target === undefined || this.valueClasses.includes(target);
    if (sharing.length === 1 && !hasOthers) return void node.add('sh:targetClass', target);
    if (this.targeted.has(target ?? form)) return;
    this.targeted.add(target ?? form);
    // A document of no RDF class is found by its properties, and known by its IRI.
    const properties = sharing.flatMap((other) => [...fieldsByPath(other.shape.declared).keys()]);
    const noDocument = new Node().add('sh:not', new Node().add('sh:pattern', patternOf(sharing.map(formOfDocuments))));
    this.named(`${described.definition.name}Shapes`)
      .add('sh:targetClass', target)
      .add('sh:targetSubjectsOf', ...(target ? [] : properties.filter((path) => !path.startsWith('^'))))
      .add('sh:or', [...sharing.flatMap((other) => shapes.get(other)?.id ?? []), ...(hasOthers ? [noDocument] : [])]);
  }

  private named(name: string): Node {
    const first = this.settings.schema + encodeName(name);
    let id = first;
    for (let count = 2; this.nodes.some((node) => node.id === id); count++) id = first + count;
    const node = new Node(id).add('rdf:type', 'sh:NodeShape');
    this.nodes.push(node);
    return node;
  }

  private patternOfFamilies(classes: BoundModelClass[]): Literal | undefined {
    const all = classes.flatMap((described) => this.plan.familyOf(described));
    return all.length > 0 && all.every(isNamedByTemplate) ? patternOf(all.map(formOfDocuments)) : undefined;
  }

  /** `others` are fields that may give the node more values. */
  private addProperties(node: Node, declared: readonly Field[], others: Field[] = []): Node {
    const { settings } = this;
    const more = fieldsByPath(others);
    for (const [path, stated] of fieldsByPath(declared)) {
      const fields = [...stated, ...(more.get(path) ?? [])];
      const property = new Node().add('sh:path', stepOf(path));
      property.add('sh:name', ...stated.map(({ key }) => ({ text: key })));
      if (stated.some((field) => this.isAlwaysWritten(field))) property.add('sh:minCount', 1);
      if (!this.addsUp && fields.every((field) => isSingle(field, settings)))
        property.add('sh:maxCount', fields.length);
      const constrain = (holder: Node, field: DeclaredField): Node =>
        this.constrain(holder, field, containersOf(field, settings), settings.lossless);
      if (fields.length === 1) constrain(property, fields[0]);
      else
        property.add(
          'sh:or',
          fields.map((field) => constrain(new Node(), field)),
        );
      node.add('sh:property', property);
    }
    return node;
  }

  private isAlwaysWritten(field: DeclaredField): boolean {
    const { rules, source, conversions, path, graphs } = field.definition;
    if (graphs?.every((template) => template?.keys.length)) return false;
    if (source.op === 'constant' && !conversions.some((step) => step.op === 'call' && step.fn.rows)) return true;
    // A link to a document that a filter leaves out is left out too.
    return (
      rules.required === true &&
      (path !== undefined || source.op !== 'call') &&
      this.plan.targetsOf(field).every(({ filters }) => filters.length === 0)
    );
  }

  /** Constrains the values that lie inside `containers`. A null is left out, except in a list or under `--lossless`. */
  private constrain(node: Node, field: DeclaredField, containers: string[], allowsNull: boolean): Node {
    const { published, path } = field.definition;
    const isFree = published.type === 'Mixed' && !field.ref && !field.coercion && !published.rules.enum && path;
    if (isFree && containers.every((level) => level === 'set')) return node;
    if (allowsNull) return node.add('sh:or', [this.constrain(new Node(), field, containers, false), isNull()]);
    const [container, ...inner] = containers;
    if (container === undefined) return this.constrainValue(node, field);
    if (container === 'set') return this.constrain(node, field, inner, false);
    // SHACL has no path for the members of a sequence.
    if (container === 'seq') return node.add('sh:class', 'rdf:Seq');
    const items = new Node().add('sh:path', toMembers());
    return node.add('sh:nodeKind', 'sh:BlankNodeOrIRI').add('sh:property', this.constrain(items, field, inner, true));
  }

  private constrainValue(node: Node, field: DeclaredField): Node {
    const { lossless } = this.settings;
    const { rules, object, format } = field.definition.published;
    const datatypes = datatypesOf(field) ?? [];
    const ofEach = datatypes.map((datatype) => new Node().add('sh:datatype', datatype));
    if (datatypes.length === 1) node.add('sh:datatype', datatypes[0]);
    else if (datatypes.length > 1) node.add('sh:or', ofEach);
    if (datatypes[0] === LANG_STRING && field.language) node.add('sh:languageIn', [{ text: field.language }]);
    if (field.map === 'language' && field.depth === 0 && !this.addsUp)
      node.add('sh:uniqueLang', { text: 'true', datatype: `${XSD}boolean` });
    if (holdsNodes(field)) node.add('sh:nodeKind', lossless && !object ? undefined : 'sh:BlankNodeOrIRI');
    if (holdsNodes(field) && !field.isReverse) node.add('sh:class', ...field.classes.map(({ iri }) => iri));
    this.addInside(node, field);
    if (field.ref || lossless) return node;
    // Rules speak of the stored text, which a format spells otherwise.
    if (format === undefined) addRules(node, field, rules, datatypes);
    const result = resultOf(field.definition);
    if (result.op === 'constant') return addConstant(node, field, result.text, datatypes);
    const [constraint, form] = this.formOfResults(field) ?? [];
    if (!constraint || !form) return node;
    return node.has(constraint) ? node.add('sh:node', new Node().add(constraint, form)) : node.add(constraint, form);
  }

  /** The constraint that a table, a join or a template puts on a field's values. */
  private formOfResults(field: DeclaredField): [constraint: string, form: Described | undefined] | undefined {
    const { definition } = field;
    const listed = listedResults(definition);
    if (listed) return ['sh:in', [...new Set(listed)]];
    if (linkOf(definition)) return ['sh:pattern', this.patternOfFamilies(this.plan.targetsOf(field))];
    const template = resultTemplate(definition);
    const isNamedOtherwise = field.map === 'id' || definition.object?.fields.some(({ iri }) => iri === '@id');
    if (!template || template.isBlank || isNamedOtherwise) return undefined;
    const isComputed = template !== templateOf(definition);
    if (isComputed && !(isWrittenAsText(field) && template.texts.join('') !== '')) return undefined;
    return ['sh:pattern', patternOf([formOf(template)])];
  }

  /** Constrains what a field's objects hold. */
  private addInside(node: Node, field: DeclaredField): void {
    const { repeats, typeName } = field.definition;
    if (repeats !== undefined) return;
    const shape = field.inner();
    if (shape.each && isDeclaredField(shape.each)) return this.describeEntries(field.key, shape.each);
    if (shape.declared.length === 0 && shape.variants.length === 0) return;
    if (typeName === undefined) return void node.add('sh:node', this.describeObject(new Node(), field));
    // SHACL gives no meaning to a shape that names itself, so a path leads to the objects at every depth.
    const { id } = this.describeObject(this.named(`${typeName}Shape`), field);
    const paths = this.pathsTo(typeName, field).map((steps) => (steps.length === 1 ? steps[0] : steps));
    node.add('sh:node', id);
    if (paths.length === 0) return;
    const down = paths.length === 1 ? paths[0] : new Node().add('sh:alternativePath', paths);
    node.add(
      'sh:property',
      new Node().add('sh:path', new Node().add('sh:oneOrMorePath', down)).add('sh:or', [id!, isNull()]),
    );
  }

  private describeObject(node: Node, field: DeclaredField): Node {
    const { declared, variants } = field.inner();
    if (variants.length === 0) return this.addProperties(node, declared);
    const marksOf = ({ types }: Shape): string[] =>
      types.map(({ iri }) => iri).filter((iri) => !field.definition.classes.includes(iri));
    const plain = this.addProperties(new Node(), declared);
    for (const iri of new Set(variants.flatMap(marksOf))) plain.add('sh:not', new Node().add('sh:class', iri));
    const kinds = variants.map((variant) =>
      this.addProperties(new Node().add('sh:class', ...marksOf(variant)), variant.declared),
    );
    return node.add('sh:or', [...kinds, plain]);
  }

  /** No path stands for any key of a map, so its values are found only if a class is theirs alone. */
  private describeEntries(key: string, each: DeclaredField): void {
    const isTheirs = (iri: string): boolean =>
      this.valueClasses.filter((given) => given === iri).length === 1 &&
      !this.classes.some(({ shape }) => shape.impliedTypes.has(iri));
    const node = this.named(`${key}ValueShape`).add('sh:targetClass', each.definition.classes.find(isTheirs));
    this.constrain(node, each, [], false);
  }

  /** The paths from a field's objects to the next objects of a type, and to nothing else. */
  private pathsTo(typeName: string, holder: Field): Described[][] {
    return [...fieldsByPath(fieldsInside(holder))].flatMap(([path, [field, ...others]]) => {
      const containers = containersOf(field, this.settings);
      // Each variant has its own copy of a field that they share.
      if (containers.includes('seq') || others.some(({ definition }) => definition.place !== field.definition.place))
        return [];
      const steps = [stepOf(path), ...containers.flatMap((level) => (level === 'list' ? toMembers() : []))];
      if (field.definition.repeats === typeName) return [steps];
      return this.pathsTo(typeName, field).map((rest) => [...steps, ...rest]);
    });
  }
}

/** Whether a class extends another, and its documents keep that one's shape. */
function onlyAddsTo(base: BoundModelClass, other: BoundModelClass, plan: Plan): boolean {
  if (other === base || !plan.familyOf(base).includes(other)) return false;
  const theirs = fieldsByPath(other.shape.declared);
  const placesOf = (fields: DeclaredField[] = []): string => fields.map(({ definition }) => definition.place).join();
  return [...fieldsByPath(base.shape.declared)].every(
    ([path, fields]) => placesOf(fields) === placesOf(theirs.get(path)),
  );
}

/** By property, with `^` before one that is reversed. */
function fieldsByPath(fields: readonly Field[]): Map<string, DeclaredField[]> {
  const byPath = new Map<string, DeclaredField[]>();
  for (const field of fields.filter(isDeclaredField))
    for (const { iri } of field.predicates)
      if (iri !== RDF_TYPE) pushTo(byPath, `${field.isReverse ? '^' : ''}${iri}`, field);
  return byPath;
}

function stepOf(path: string): Described {
  return path.startsWith('^') ? new Node().add('sh:inversePath', path.slice(1)) : path;
}

function toMembers(): Described[] {
  return [new Node().add('sh:zeroOrMorePath', 'rdf:rest'), 'rdf:first'];
}

function isNull(): Node {
  return new Node().add('sh:in', [`${MJLD}null`]);
}

function isSingle(field: DeclaredField, settings: Settings): boolean {
  const { definition } = field;
  const { depth, term, language, type, source, published } = definition;
  if (field.isReverse || takesAnyCount(definition)) return false;
  // These are published as a map or a set, though they give one value.
  if (isReshaped(definition) && depth === 0 && !cutOf(definition) && !term['@container']) {
    const link = linkOf(definition);
    if (link) return (link.foreignField ?? '_id') === '_id';
    const isText = source.op === 'constant' || (source.op === 'template' && source.template.texts.some(Boolean));
    if ((language && type === 'String') || isText || source.op === 'call') return true;
  }
  const [container] = containersOf(field, settings);
  if (field.map || container === 'set') return false;
  return container !== undefined || published.type !== 'Mixed' || field.ref !== undefined || field.coercion === '@json';
}

/** Whether the text of a `@value` is written as it stands. */
function isWrittenAsText({ definition: { type, format }, coercion }: DeclaredField): boolean {
  return ['String', 'Mixed', 'IRI'].includes(type) && format === undefined && coercion !== '@vocab';
}

function addConstant(node: Node, field: DeclaredField, text: string, datatypes: string[]): Node {
  const { type, format, rules } = field.definition;
  const isListable = ['String', 'Mixed', 'IRI', 'Boolean'].includes(type) || isNumeric(type);
  return isListable && format === undefined && !rules.enum ? addRules(node, field, { enum: [text] }, datatypes) : node;
}

function addRules(
  node: Node,
  field: DeclaredField,
  { enum: allowed, min, max, match, validate = [] }: Rules,
  datatypes: string[],
): Node {
  const { type } = field.definition.published;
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
