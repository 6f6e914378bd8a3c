import { compareText } from '../../base/order.js';
import { T } from '../../bson/read.js';
import { stringValue, type BsonWriter } from '../../bson/write.js';
import { keyOfNode } from '../../mapping/links/references.js';
import { checkRules } from '../../mapping/rules/check-rules.js';
import type { DocumentClass, Field } from '../../mapping/shape.js';
import { embedsNamedNodes } from '../../mapping/vocabulary/vocabulary.js';
import { BLANK, type Block } from '../../rdf/blocks/block.js';
import { CONSTANT_TYPES, MJLD } from '../../values/terms.js';
import { CASTS, isScalar } from '../../values/types.js';
import { inBestLanguage } from './languages.js';
import { BlockLiteral } from './literal.js';
import type { NodeWriter } from './node-writer.js';

/** Writes the object of one triple as a value of a field, and returns its BSON type. A literal goes to the field's codec. */
export class ValueWriter {
  private readonly block: Block;
  private readonly out: BsonWriter;
  private readonly object: BlockLiteral;

  constructor(private readonly writer: NodeWriter) {
    this.block = writer.subjects.block;
    this.out = writer.out;
    this.object = new BlockLiteral(writer);
  }

  write(field: Field, triple: number): number {
    if (field.intake?.text && !this.block.isLiteral(triple)) return this.textOfNode(field, field.intake.text, triple);
    const start = this.out.length;
    this.object.at(field, triple);
    return this.checked(field, this.block.isLiteral(triple) ? this.literal(field) : this.node(field, triple), start);
  }

  /** Writes only the text of a literal, because its language is the key of a map. */
  text(field: Field, triple: number): number {
    const start = this.out.length;
    return this.checked(field, this.object.at(field, triple).asString(), start);
  }

  /** Writes the first of some properties that a node has, or else its IRI. Of several texts it takes the least. */
  private textOfNode(field: Field, properties: string[], triple: number): number {
    const { block, writer, out } = this;
    const node = block.object(triple);
    const statements = [...writer.subjects.triplesOf(node)];
    for (const property of properties) {
      const texts = statements.filter(
        (inner) => block.isLiteral(inner) && writer.textOf(block.predicate(inner)) === property,
      );
      const best = (field.languages && inBestLanguage(field.languages, block, texts)) ?? texts;
      const [text] = best.sort((a, b) => compareText(block.value(a), block.value(b)));
      if (text === undefined) continue;
      this.countOthers(field, properties, node, text);
      return this.write(field, text);
    }
    this.countOthers(field, properties, node);
    const start = out.length;
    this.object.at(field, triple);
    const isNamed = !block.has(node, BLANK) && !this.isNull(triple);
    return this.checked(field, isNamed ? out.string(block.text(node)) : this.node(field, triple), start);
  }

  /** Counts the statements of a node that lie beside the one that gave its text, unless its own document holds them. */
  private countOthers(field: Field, properties: string[], node: number, taken?: number): void {
    const { block, writer } = this;
    const others = writer.subjects.triplesOf(node).filter((statement) => statement !== taken);
    if (others.length === 0 || writer.isDocument(node)) return;
    for (const statement of others) {
      const property = writer.textOf(block.predicate(statement));
      if (properties.includes(property)) writer.count('not-taken', field);
      else writer.unmapped(property, 1);
    }
  }

  isNull(triple: number): boolean {
    return !this.block.isLiteral(triple) && this.block.text(this.block.object(triple)) === `${MJLD}null`;
  }

  private checked(field: Field, type: number, start: number): number {
    if (field.rules && !field.isDiscarded) checkRules(field.rules, { type, bytes: this.out.written(start) });
    return type;
  }

  private literal(field: Field): number {
    const written = field.codec.read(this.out, this.object);
    if (field.type !== 'Object' || field.ref || field.coercion === '@json') return written;
    if (written === T.document && field.inner().declared.length === 0) return written;
    throw this.object.cannotCast('an object');
  }

  private node(field: Field, triple: number): number {
    const { writer, out, object } = this;
    const { traits } = field;
    const term = this.block.object(triple);
    if (traits.casts && field.type === 'GeoJSON' && !this.isNull(triple)) throw object.cannotCast('GeoJSON');
    if (writer.subjects.isEmbedded(term)) {
      if (traits.casts && isScalar(field.type)) throw object.cannotCast(field.type);
      return writer.node(term, field);
    }
    // Most links of a foreign graph are stored as they stand, and need not be decoded first.
    if (traits.keepsTriples && field.holdsIris && !this.block.has(term, BLANK))
      return out.stringBytes(this.block.heap, this.block.textStart(term), this.block.textEnd(term));
    const node = writer.nodeText(term);
    const constant = traits.keepsTriples || !node.startsWith(MJLD) ? undefined : CONSTANT_TYPES.get(node);
    if (constant !== undefined) return constant;
    return field.ref ? this.reference(field, field.ref, node) : this.namedNode(field, term, node);
  }

  /** Writes a node that has an IRI or a label: as a copy of its statements, as a string, or as `{"@id"}`. */
  private namedNode(field: Field, term: number, node: string): number {
    const { writer, out, object } = this;
    const { traits, type } = field;
    if (field.type === 'Object' && this.block.has(term, BLANK)) writer.checkGraph(term);
    if (embedsNamedNodes(field) && field.type === 'Object') {
      if (!this.block.has(term, BLANK) || writer.subjects.triplesOf(term).length > 0) return writer.node(term, field);
    } else if (field.holdsIris) return out.string(field.resolver.spellings(node, field.coercion === '@vocab')[0]);
    else if (traits.casts && isScalar(type)) {
      const written = node.startsWith('_:') ? 0 : CASTS[type](out, node, '', object.note);
      if (written === 0) throw object.cannotCast(type);
      return written;
    }
    writer.checkDepth();
    const idField = traits.keepsBytes ? undefined : field.inner(true).idField;
    return out.strings([idField ? [idField.key, idField.resolver.spellings(node, false)[0]] : ['@id', node]]);
  }

  private reference(field: Field, target: DocumentClass, node: string): number {
    if (field.traits.keepsBytes) return this.out.value(target.template.keyOf(node) ?? stringValue(node));
    const key = keyOfNode(target, node);
    if (target.template.isRespelled(node, [key]) && target.template.matches(node))
      this.writer.count('respelled', field);
    return this.out.value(key);
  }
}
