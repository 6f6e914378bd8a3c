/** SPARQL expands \u before it reads strings. So this escapes a "u" that follows an escaped backslash in N-Triples. */
export function forSparql(triples: string): string {
  return triples.replace(/\\\\([uU])?/g, (all, letter) => (letter ? `\\\\\\u00${letter === 'u' ? '75' : '55'}` : all));
}
