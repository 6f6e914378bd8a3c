import { BadValue, DataError } from '../../base/errors.js';
import { mix } from '../../base/hash.js';
import { BUILT_IN_PREFIXES, XSD, XSD_STRING } from '../vocabulary.js';
import { Iri, STRING, writeText, type RdfWriter } from './writer.js';

/* A small graph as nested objects, such as an ontology or the description of a dump. IRIs may use the built-in prefixes. */

export interface Literal {
  text: string;
  datatype?: string;
  language?: string;
}

/** A string is an IRI, an array a list, and a number an integer. */
export type Described = string | number | Literal | Node | Described[];

export class Node {
  readonly properties = new Map<string, Described[]>();

  constructor(readonly id?: string) {}

  has(property: string): boolean {
    return Boolean(this.properties.get(expand(property))?.length);
  }

  /** Adds those of some values that the node does not have yet. */
  add(property: string, ...values: (Described | undefined)[]): this {
    const known = this.properties.get(expand(property)) ?? [];
    const plain = (value: Described): string | Node =>
      value instanceof Node ? value : JSON.stringify(typeof value === 'string' ? expand(value) : value);
    for (const value of values)
      if (value !== undefined && !known.some((other) => plain(other) === plain(value))) known.push(value);
    this.properties.set(expand(property), known);
    return this;
  }
}

export function expand(iri: string): string {
  const [, prefix, name] = /^(rdfs?|owl|xsd|sh|void|foaf):(\w+)$/.exec(iri) ?? [];
  return prefix ? BUILT_IN_PREFIXES[prefix] + name : iri;
}

export function writeNodes(writer: RdfWriter, nodes: Node[], graph?: string): void {
  const terms = new Map<string, Iri>();
  const termOf = (iri: string): Iri => terms.get(iri) ?? terms.set(iri, new Iri(expand(iri))).get(iri)!;
  const label = new Int32Array(4);
  let labels = 0;
  const writeProperties = ({ properties }: Node): void => {
    for (const [property, values] of properties) {
      if (values.length > 0) writer.property(termOf(property));
      values.forEach(writeValue);
    }
  };
  const writeValue = (value: Described): void => {
    mix(++labels, 0, 0, 0, label, 0);
    if (typeof value === 'string') writer.term(termOf(value));
    else if (typeof value === 'number') writer.integer(value);
    else if (Array.isArray(value)) {
      writer.openList(label, 0);
      value.forEach(writeValue);
      writer.closeList();
    } else if (value instanceof Node) {
      writer.openBlank(label, 0);
      writeProperties(value);
      writer.closeNode();
    } else
      writeText(
        writer,
        value.text,
        value.language ?? ((value.datatype ?? XSD_STRING) === XSD_STRING ? STRING : termOf(value.datatype!)),
      );
  };
  for (const node of nodes) {
    try {
      writer.openDocument(node.id!, graph);
      writeProperties(node);
      writer.closeDocument();
    } catch (error) {
      throw error instanceof BadValue ? new DataError(error.message, { subject: node.id! }) : error;
    }
  }
}

export function numberLiteral(value: number): Literal {
  return {
    text: String(value).replace('Infinity', 'INF'),
    datatype: XSD + (Number.isSafeInteger(value) ? 'integer' : 'double'),
  };
}
