import { ByteWriter } from '../base/bytes.js';
import { damageOf } from '../rdf/blocks/bad-terms.js';
import { BLANK, DAMAGED, LANGUAGE, type Block } from '../rdf/blocks/block.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import { putQuoted } from '../rdf/write/writer.js';
import type { Subjects } from './subjects.js';

const quoted = new ByteWriter();

/** A triple's object in N-Triples. */
export function objectText(block: Block, triple: number): string {
  const object = block.object(triple);
  if (!block.isLiteral(triple)) return block.display(object);
  quoted.length = 0;
  putQuoted(quoted, block.heap, block.valueStart(triple), block.valueEnd(triple));
  const kind = block.text(object);
  const text = quoted.written().toString();
  if (block.has(object, LANGUAGE)) return `${text}@${kind}`;
  return kind === XSD_STRING ? text : `${text}^^<${kind}>`;
}

/** A subject as messages name it. A blank node has no name that its user knows, so one of its statements stands in. */
export function subjectName(subjects: Subjects, root: number): string {
  const { block } = subjects;
  if (!block.has(root, BLANK)) return block.display(root);
  const triples = subjects.triplesOf(root);
  const triple = triples.find((candidate) => block.isLiteral(candidate)) ?? triples[0];
  if (block.text(block.predicate(triple)) === DAMAGED && block.isLiteral(triple))
    return `the blank node with ${damageOf(block, triple)!.rest}`;
  return `the blank node with <${block.text(block.predicate(triple))}> ${block.blankObject(triple) < 0 ? objectText(block, triple) : '[]'}`;
}
