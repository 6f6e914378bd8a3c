import { ByteWriter } from '../base/bytes.js';
import { type Block, LANGUAGE } from '../rdf/block.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { putQuoted } from '../rdf/writer.js';

const quoted = new ByteWriter();

/** A triple's object in N-Triples. */
export function objectText(block: Block, triple: number): string {
  const object = block.object(triple);
  if (!block.isLiteral(triple)) return block.display(object);
  quoted.length = 0;
  putQuoted(quoted, block.heap, block.valueStart(triple), block.valueEnd(triple));
  const kind = block.text(object);
  return quoted.written().toString() + (block.has(object, LANGUAGE) ? `@${kind}` : kind === XSD_STRING ? '' : `^^<${kind}>`);
}
