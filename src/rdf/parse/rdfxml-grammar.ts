import { BadValue, quote } from '../../base/errors.js';
import { tripleTerms } from '../blocks/collector.js';
import { hasScheme, resolveRelativeIri } from '../iri.js';
import { blankNode, namedNode, type TermLike } from '../term.js';
import { RDF } from '../vocabulary.js';
import { declaredPrefix, NamespaceScope, type XmlName } from '../xml/namespaces.js';
import { detachedCopy, isNcName, XmlSyntaxError, type XmlHandler } from '../xml/syntax.js';
import { XmlLiteral } from '../xml/xml-literal.js';
import type { BaseOptions, OnQuad } from './n3-parser.js';

const ITS = 'http://www.w3.org/2005/11/its';
const RDF_TERMS = Object.fromEntries(
  'type first rest nil Statement subject predicate object XMLLiteral'
    .split(' ')
    .map((name) => [name, namedNode(RDF + name)]),
);
/** A repeated `rdf:ID` is looked for among this many, so that memory stays bounded. */
const REMEMBERED_IDS = 100_000;

export interface RdfXmlOptions extends BaseOptions {
  /** Hears of each prefix that the root element declares. */
  onPrefix?: (name: string, iri: string) => void;
}

function isSpace(text: string): boolean {
  for (let at = 0; at < text.length; at++) if (text.charCodeAt(at) > 32) return false;
  return true;
}

/** An open element. One is kept for each depth, and used again. */
class OpenElement {
  /** What may come inside it. A `value` is a text or one node, and `nothing` follows once the value is known. */
  expects: 'root' | 'nodes' | 'properties' | 'value' | 'items' | 'xml' | 'nothing' = 'root';
  name!: XmlName;
  scope!: NamespaceScope;
  /** Absent while the file has set no base. */
  base: string | undefined = undefined;
  language = '';
  /** RDF 1.2's text direction, which counts only under `rdf:version`. */
  direction = '';
  hasVersion = false;
  /** The node that it describes, or the statement that it is making. */
  subject!: TermLike;
  predicate!: TermLike;
  statement: TermLike | undefined = undefined;
  datatype: TermLike | undefined = undefined;
  text = '';
  members = 0;
}

/** What the attributes of one element say. */
class RdfAttributes {
  about?: string;
  ID?: string;
  nodeID?: string;
  resource?: string;
  datatype?: string;
  parseType?: string;
  type?: string;
  properties?: [XmlName, string][];
}

const NO_RDF_ATTRIBUTES = new RdfAttributes();

/** Makes triples of XML. IRIs and language tags are passed on unchecked, since a bad one is no fault of syntax. */
export class RdfXmlGrammar implements XmlHandler {
  private readonly elements = [new OpenElement()];
  private depth = 0;
  private literal?: XmlLiteral;
  private blanks = 0;
  private readonly ids = new Set<string>();

  constructor(
    private readonly onQuad: OnQuad,
    private readonly options: RdfXmlOptions,
    /** Keeps the unlabelled blank nodes of each piece of a file apart. */
    private readonly piece = 0,
  ) {
    this.elements[0].scope = new NamespaceScope();
  }

  get isBetweenNodes(): boolean {
    return this.elements[this.depth].expects === 'nodes';
  }

  open(name: string, attributes: readonly string[]): void {
    if (this.literal) return this.literal.open(name, attributes);
    const parent = this.elements[this.depth];
    const element = (this.elements[++this.depth] ??= new OpenElement());
    element.scope = parent.scope.enter(attributes);
    element.name = element.scope.element(name);
    element.base = parent.base;
    element.language = parent.language;
    element.direction = parent.direction;
    element.hasVersion = parent.hasVersion;
    element.members = 0;
    if (element.name.namespace === '') throw new XmlSyntaxError(`the element ${quote(name)} has no namespace`);
    const isWrapper = parent.expects === 'root' && element.name.rdf === 'RDF';
    const given = attributes.length === 0 ? NO_RDF_ATTRIBUTES : this.readAttributes(element, attributes, isWrapper);
    if (parent.expects === 'root') this.reportPrefixes(attributes);
    if (isWrapper) element.expects = 'nodes';
    else if (parent.expects === 'properties') this.openProperty(element, parent, given);
    else this.openNode(element, parent, given);
  }

  text(text: string): void {
    if (this.literal) return this.literal.text(text);
    const element = this.elements[this.depth];
    if (element.expects === 'value') element.text += text;
    else if (!isSpace(text)) throw strayText(element, text);
  }

  close(name: string): void {
    if (this.literal?.isInElement) return this.literal.close(name);
    const element = this.elements[this.depth--];
    if (element.expects === 'value') this.state(element, literalIn(element, element.text, element.datatype));
    else if (element.expects === 'items') this.state(element, RDF_TERMS.nil);
    else if (this.literal) {
      this.state(element, literalIn(element, this.literal.value, RDF_TERMS.XMLLiteral));
      this.literal = undefined;
    }
  }

  private reportPrefixes(attributes: readonly string[]): void {
    for (let at = 0; at < attributes.length; at += 2) {
      const prefix = declaredPrefix(attributes[at]);
      if (prefix) this.options.onPrefix?.(detachedCopy(prefix), detachedCopy(attributes[at + 1]));
    }
  }

  /** Also sets the element's base and language. Other attributes of `rdf:RDF`, such as a schema's location, say nothing. */
  private readAttributes(element: OpenElement, attributes: readonly string[], isWrapper: boolean): RdfAttributes {
    const given = new RdfAttributes();
    for (let at = 0; at < attributes.length; at += 2) {
      const name = element.scope.attribute(attributes[at]);
      const value = attributes[at + 1];
      const { rdf, written } = name;
      if (rdf === 'version') element.hasVersion = true;
      else if (rdf !== undefined && !isWrapper) readRdfAttribute(given, name, value);
      else if (written === 'xml:lang') element.language = value;
      else if (written === 'xml:base') element.base = this.resolve(element, value);
      else if (name.value === `${ITS}dir`) element.direction = value;
      else if (isWrapper || name.value === `${ITS}version` || isReservedByXml(name)) continue;
      else if (name.namespace === '') throw new XmlSyntaxError(`the attribute ${quote(written)} has no prefix`);
      else (given.properties ??= []).push([name, value]);
    }
    return given;
  }

  private openNode(element: OpenElement, parent: OpenElement, given: RdfAttributes): void {
    const { name } = element;
    const { about, ID, nodeID } = given;
    if (parent.expects === 'nothing')
      throw new XmlSyntaxError(`${parent.name.written} has its value already, so it cannot hold ${name.written}`);
    if (parent.expects === 'value' && !isSpace(parent.text)) throw strayText(parent, parent.text);
    if (name.isRdfSyntax && name.rdf !== 'Description') throw new XmlSyntaxError(`${name.written} cannot be a node`);
    if ((given.resource ?? given.datatype ?? given.parseType) !== undefined)
      throw new XmlSyntaxError(
        `${name.written} stands where a node does, so it cannot have rdf:resource, rdf:datatype or rdf:parseType`,
      );
    if (about === undefined ? ID !== undefined && nodeID !== undefined : (ID ?? nodeID) !== undefined)
      throw new XmlSyntaxError(`${name.written} has more than one of rdf:about, rdf:ID and rdf:nodeID`);

    const node = ID === undefined ? this.node(element, about, nodeID) : this.identified(element, ID);
    element.subject = node;
    element.expects = 'properties';
    if (!name.isRdfSyntax) this.onQuad(node, RDF_TERMS.type, namedNode(name.value));
    if (parent.expects === 'value') {
      this.state(parent, node);
      parent.expects = 'nothing';
    } else if (parent.expects === 'items') {
      const cell = this.blank();
      this.state(parent, cell);
      this.onQuad(cell, RDF_TERMS.first, node);
      parent.subject = cell;
      parent.predicate = RDF_TERMS.rest;
      parent.statement = undefined;
    }
    this.describe(node, element, given);
  }

  private openProperty(element: OpenElement, parent: OpenElement, given: RdfAttributes): void {
    const { name } = element;
    const { resource, nodeID, datatype, parseType } = given;
    if (name.isRdfSyntax && name.rdf !== 'li') throw new XmlSyntaxError(`${name.written} cannot be a property`);
    if (given.about !== undefined)
      throw new XmlSyntaxError(`${name.written} stands where a property does, so it cannot have rdf:about`);
    element.subject = parent.subject;
    element.predicate = name.isRdfSyntax ? namedNode(`${RDF}_${++parent.members}`) : name;
    element.statement = given.ID === undefined ? undefined : this.identified(element, given.ID);

    const describes = (given.properties ?? given.type) !== undefined;
    const isLink = describes || (resource ?? nodeID) !== undefined;
    if (parseType !== undefined) {
      if (isLink || datatype !== undefined)
        throw new XmlSyntaxError(`${name.written} has rdf:parseType, so its only other attribute can be rdf:ID`);
      this.openParsed(element, parseType);
    } else if (isLink) {
      if (resource !== undefined && nodeID !== undefined)
        throw new XmlSyntaxError(`${name.written} has both rdf:resource and rdf:nodeID`);
      if (describes && datatype !== undefined)
        throw new XmlSyntaxError(`${name.written} has both rdf:datatype and properties as attributes`);
      const node = this.node(element, resource, nodeID);
      element.expects = 'nothing';
      this.state(element, node);
      this.describe(node, element, given);
    } else {
      element.expects = 'value';
      element.text = '';
      element.datatype = datatype === undefined ? undefined : namedNode(this.resolve(element, datatype));
    }
  }

  private openParsed(element: OpenElement, parseType: string): void {
    if (parseType === 'Resource') {
      const node = this.blank();
      this.state(element, node);
      element.subject = node;
      element.expects = 'properties';
    } else if (parseType === 'Collection') element.expects = 'items';
    else if (parseType === 'Triple') throw tripleTerms();
    else {
      element.expects = 'xml';
      this.literal = new XmlLiteral(element.scope);
    }
  }

  private describe(node: TermLike, element: OpenElement, { properties, type }: RdfAttributes): void {
    if (properties) for (const [name, value] of properties) this.onQuad(node, name, literalIn(element, value));
    if (type !== undefined) this.onQuad(node, RDF_TERMS.type, namedNode(this.resolve(element, type)));
  }

  /** Ends the statement of a property element, and reifies it if it has an `rdf:ID`. */
  private state({ subject, predicate, statement }: OpenElement, object: TermLike): void {
    this.onQuad(subject, predicate, object);
    if (!statement) return;
    this.onQuad(statement, RDF_TERMS.type, RDF_TERMS.Statement);
    this.onQuad(statement, RDF_TERMS.subject, subject);
    this.onQuad(statement, RDF_TERMS.predicate, predicate);
    this.onQuad(statement, RDF_TERMS.object, object);
  }

  private node(element: OpenElement, iri: string | undefined, label: string | undefined): TermLike {
    if (iri !== undefined) return namedNode(this.resolve(element, iri));
    return label === undefined ? this.blank() : blankNode(checkedName('rdf:nodeID', label));
  }

  private blank(): TermLike {
    // No rdf:nodeID can hold a space, so these labels meet none of those.
    return blankNode(`${this.piece} ${this.blanks++}`);
  }

  private identified(element: OpenElement, id: string): TermLike {
    const iri = this.resolve(element, `#${checkedName('rdf:ID', id)}`);
    if (this.ids.has(iri))
      throw new BadValue(`rdf:ID ${quote(id)} is used twice. To say more of that node, write rdf:about="#${id}".`);
    if (this.ids.size < REMEMBERED_IDS) this.ids.add(detachedCopy(iri));
    return namedNode(iri);
  }

  private resolve({ base }: OpenElement, reference: string): string {
    if (hasScheme(reference)) return reference;
    if (base === undefined) this.options.onRelativeIri?.();
    return resolveRelativeIri(reference, base ?? this.options.baseIri);
  }
}

function readRdfAttribute(given: RdfAttributes, name: XmlName, value: string): void {
  const { rdf } = name;
  switch (rdf) {
    case 'about':
    case 'resource':
    case 'datatype':
    case 'nodeID':
    case 'ID':
    case 'parseType':
    case 'type':
      if (given[rdf] !== undefined) throw new XmlSyntaxError(`rdf:${rdf} is given twice`);
      given[rdf] = value;
      return;
    case 'annotation':
    case 'annotationNodeID':
      throw tripleTerms();
  }
  if (name.isRdfSyntax) throw new XmlSyntaxError(`${name.written} cannot be an attribute`);
  (given.properties ??= []).push([name, value]);
}

/** XML reserves names that start with "xml", but a prefix such as `xmlschema` is allowed, as tools write it. */
function isReservedByXml({ prefix, written }: XmlName): boolean {
  return prefix === '' ? /^xml/i.test(written) : prefix === 'xml' || prefix === 'xmlns';
}

function literalIn(element: OpenElement, value: string, datatype?: TermLike): TermLike {
  const language = datatype ? '' : element.language;
  return { termType: 'Literal', value, language, datatype, direction: element.hasVersion ? element.direction : '' };
}

function checkedName(attribute: string, value: string): string {
  if (isNcName(value)) return value;
  throw new XmlSyntaxError(`${attribute} must be an XML name with no colon, which ${quote(value)} is not`);
}

function strayText({ name }: OpenElement, text: string): BadValue {
  return new BadValue(
    `syntax error in RDF/XML: ${name.written} cannot hold the text ${quote(text.trim())} beside a node or a property. ` +
      'Remove it, or keep text with markup under rdf:parseType="Literal".',
  );
}
