import { BadValue, quote } from '../../base/errors.js';
import { isValidIri } from '../../rdf/iri.js';
import type { ActiveContext, TermDefinition } from '../../rdf/jsonld/context.js';
import { Iri } from '../../rdf/write/writer.js';
import type { Field } from '../shape.js';

const MAPS = ['language', 'index', 'id', 'type'] as const;

/** How a term arranges its values. */
export function containerOf(
  definition: TermDefinition | null | undefined,
): Pick<Field, 'container' | 'map' | 'indexKey'> {
  const containers = definition?.['@container'] ?? [];
  return {
    container: containers.includes('@list') ? 'list' : containers.includes('@set') ? 'set' : undefined,
    map: MAPS.find((map) => containers.includes(`@${map}`)),
    indexKey: definition?.['@index'],
  };
}

/** What a term's strings are. `active` is the context in which its values are read. */
export function coercionOf(
  definition: TermDefinition | null | undefined,
  active: ActiveContext,
): Pick<Field, 'coercion' | 'language'> {
  const type = definition?.['@type'];
  if (type === '@id' || type === '@vocab' || type === '@json') return { coercion: type };
  if (type === undefined || type === '@none') {
    return {
      language: (definition?.['@language'] === undefined ? active['@language'] : definition['@language']) ?? undefined,
    };
  }
  if (!isValidIri(type)) throw new BadValue(`the datatype ${quote(type)} is not a valid IRI. Mend the context.`);
  return { coercion: new Iri(type) };
}
