/** N-Triples as SPARQL reads them. It expands \u before it reads strings, so after an escaped backslash a "u" must be escaped too. */
export function forSparql(triples: string): string {
  return triples.replace(/\\\\([uU])?/g, (all, letter) => (letter ? `\\\\\\u00${letter === 'u' ? '75' : '55'}` : all));
}
