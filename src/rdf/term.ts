/** The part of an RDF/JS term that is read. */
export interface TermLike {
  termType: string;
  value: string;
  language?: string;
  direction?: string | null;
  datatype?: { value: string };
}
