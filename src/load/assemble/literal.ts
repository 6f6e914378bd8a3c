import type { BadValue } from '../../base/errors.js';
import type { BsonWriter } from '../../bson/write.js';
import { objectText } from '../../graph/print.js';
import type { LoadedLiteral } from '../../mapping/codecs/codec.js';
import type { Field } from '../../mapping/shape.js';
import { LANGUAGE, type Block } from '../../rdf/blocks/block.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { Misfit } from '../../values/functions/misfit.js';
import type { Note } from '../../values/literals.js';
import { readShortDecimal } from '../../values/short-decimals.js';
import { xsd } from '../../values/terms.js';
import { writeValueObject } from '../../values/value-objects.js';
import type { NodeWriter } from './node-writer.js';

const DECIMAL_POINT = 0x2e;

/** The literal that is being stored. One object serves a whole block, and `at` moves it. */
export class BlockLiteral implements LoadedLiteral {
  private readonly block: Block;
  private readonly out: BsonWriter;
  private readonly stringType: number;
  private readonly integerType: number;
  private readonly doubleType: number;
  private field!: Field;
  private triple = 0;
  /** The term of the literal's datatype or language. */
  private kind = 0;
  readonly note: Note = (kind) => this.writer.count(kind, this.field);
  readonly noteOffset: Note = (kind) => kind === 'offset' && this.note(kind);

  constructor(private readonly writer: NodeWriter) {
    this.block = writer.subjects.block;
    this.out = writer.out;
    this.stringType = this.block.find(XSD_STRING);
    this.integerType = this.block.find(xsd.integer.iri);
    this.doubleType = this.block.find(xsd.double.iri);
  }

  at(field: Field, triple: number): this {
    this.field = field;
    this.triple = triple;
    this.kind = this.block.object(triple);
    return this;
  }

  get text(): string {
    return this.block.value(this.triple);
  }

  get datatype(): string {
    return this.isPlain || this.block.has(this.kind, LANGUAGE) ? XSD_STRING : this.writer.textOf(this.kind);
  }

  get language(): string | undefined {
    return this.block.has(this.kind, LANGUAGE) ? this.writer.textOf(this.kind) : undefined;
  }

  get isPlain(): boolean {
    return this.kind === this.stringType;
  }

  asString(): number {
    const { block, triple } = this;
    return this.out.stringBytes(block.heap, block.valueStart(triple), block.valueEnd(triple));
  }

  asValueObject(): number {
    this.writer.checkDepth();
    if (this.isPlain) return this.out.strings([['@value', this.text]]);
    return writeValueObject(this.out, this.text, this.writer.textOf(this.kind), this.block.has(this.kind, LANGUAGE));
  }

  asShortNumber(): number {
    const { block, out, triple, kind } = this;
    if (kind !== this.integerType && kind !== this.doubleType) return 0;
    const start = block.valueStart(triple);
    const end = block.valueEnd(triple);
    const value = readShortDecimal(block.heap, start, end);
    if (kind === this.doubleType) return Number.isNaN(value) ? 0 : out.double(value);
    let isWhole = value === (value | 0);
    for (let at = start; at < end && isWhole; at++) isWhole = block.heap[at] !== DECIMAL_POINT;
    return isWhole ? out.integer(value) : 0;
  }

  cannotCast(type: string): BadValue {
    const { block, triple } = this;
    const value = block.blankObject(triple) < 0 ? objectText(block, triple).slice(0, 200) : 'a blank node';
    return new Misfit(`${value} cannot be cast to ${type}. Mend the value, or declare the field as Mixed.`);
  }
}
