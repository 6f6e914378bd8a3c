import { buildValue } from '../bson/write.js';
import type { Block } from '../rdf/blocks/block.js';
import { ignoreNote, READERS, spell } from './literals.js';
import { xsd } from './terms.js';

const RESPELLED = [xsd.integer, xsd.long, xsd.double, xsd.boolean, xsd.dateTime].map(({ iri }) => iri);

/** Other tools and syntaxes respell values, as in 1e0 for 1.0, so those are compared as `dump` spells them. */
export function spellingOf(block: Block): (triple: number) => string | undefined {
  const readerOf = block.memo((datatype) => RESPELLED.includes(datatype) && (READERS.get(datatype) ?? false));
  return (triple) => {
    const reader = readerOf(block.object(triple));
    const value = reader && buildValue((out) => reader(out, block.value(triple), ignoreNote));
    return value && value.type ? spell(value).text : undefined;
  };
}
