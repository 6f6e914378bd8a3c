import { RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE } from './vocabulary.js';

/** The part of an RDF/JS term that is read. */
export interface TermLike {
  termType: string;
  value: string;
  language?: string;
  direction?: string | null;
  datatype?: { value: string };
}

export function namedNode(value: string): TermLike {
  return { termType: 'NamedNode', value };
}

export function blankNode(value: string): TermLike {
  return { termType: 'BlankNode', value };
}

export const [TYPE_TERM, FIRST_TERM, REST_TERM, NIL_TERM] = [RDF_TYPE, RDF_FIRST, RDF_REST, RDF_NIL].map(namedNode);
