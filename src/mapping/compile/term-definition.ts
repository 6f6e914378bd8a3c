import { BadValue, quote } from '../../base/errors.js';
import { isValidIri } from '../../rdf/iri.js';
import type { Context, TermDefinition } from '../../rdf/jsonld/context.js';
import { Iri } from '../../rdf/write/writer.js';
import type { Coercion } from '../codecs/coerced.js';
import type { Field } from '../shape.js';

const ARRAYS = ['list', 'set'] as const;
const MAPS = ['language', 'index', 'id', 'type'] as const;

/** How a term arranges its values. */
export function containerOf(
  definition: Partial<TermDefinition> | undefined,
): Pick<Field, 'container' | 'map' | 'indexKey'> {
  const containers = definition?.['@container'] ?? [];
  return {
    container: ARRAYS.find((container) => containers.includes(`@${container}`)),
    map: MAPS.find((map) => containers.includes(`@${map}`)),
    indexKey: definition?.['@index'],
  };
}

/** What a term's strings are. `context` is the one in which its values are read. */
export function coercionOf(definition: TermDefinition | undefined, context: Context | undefined): Coercion {
  const type = definition?.['@type'];
  if (type === '@id' || type === '@vocab' || type === '@json') return { coercion: type };
  if (type === undefined || type === '@none') {
    const language = definition?.['@language'];
    return { language: language === undefined ? context?.language : (language ?? undefined) };
  }
  if (!isValidIri(type)) throw new BadValue(`the datatype ${quote(type)} is not a valid IRI. Mend the context.`);
  return { coercion: new Iri(type) };
}
