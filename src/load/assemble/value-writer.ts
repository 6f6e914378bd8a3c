import { BadValue, DataError, quote } from '../../base/errors.js';
import { writeExtendedJson } from '../../bson/ejson.js';
import { T } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import { objectText } from '../../graph/print.js';
import { parseJson } from '../../io/json.js';
import { checkRules } from '../../mapping/rules.js';
import type { DocumentClass, Field } from '../../mapping/shape.js';
import { embedsNamedNodes } from '../../mapping/vocabulary.js';
import { idOfNode } from '../../model/identity.js';
import { BLANK, type Block, LANGUAGE } from '../../rdf/blocks/block.js';
import { isValidIri } from '../../rdf/iri.js';
import { RDF_JSON, XSD, XSD_STRING } from '../../rdf/vocabulary.js';
import { needsRecord, readRecorded, standsFor } from '../../values/coercions.js';
import { type Note, READERS, spell } from '../../values/literals.js';
import { readShortDecimal } from '../../values/short-decimals.js';
import { CONSTANT_TYPES, MJLD, xsd } from '../../values/terms.js';
import { CASTS, type ScalarType } from '../../values/types.js';
import { writeValueObject } from '../../values/value-objects.js';
import type { Assembler } from './assembler.js';

/** Writes the object of one triple as a value of a field, and returns its BSON type. */
export class ValueWriter {
  private readonly block: Block;
  private readonly out: BsonWriter;
  private readonly textOf: (term: number) => string;
  private readonly stringType: number;
  private readonly integerType: number;
  private readonly doubleType: number;
  private field!: Field;
  private readonly note: Note = (kind) => this.assembler.count(kind, this.field);
  /** For a datatype that the field itself sets, and will write again. */
  private readonly noteOffset: Note = (kind) => kind === 'offset' && this.note(kind);

  constructor(private readonly assembler: Assembler) {
    this.block = assembler.subjects.block;
    this.out = assembler.out;
    this.textOf = assembler.properties.textOf;
    this.stringType = this.block.find(XSD_STRING);
    this.integerType = this.block.find(xsd.integer.iri);
    this.doubleType = this.block.find(xsd.double.iri);
  }

  write(field: Field, triple: number): number {
    const start = this.out.length;
    this.field = field;
    return this.checked(
      field,
      this.block.isLiteral(triple) ? this.literal(field, triple) : this.node(field, triple),
      start,
    );
  }

  /** The text of a literal, whose language the caller has placed. */
  text(field: Field, triple: number): number {
    const start = this.out.length;
    return this.checked(field, this.string(triple), start);
  }

  isNull(triple: number): boolean {
    return !this.block.isLiteral(triple) && this.block.text(this.block.object(triple)) === `${MJLD}null`;
  }

  private checked(field: Field, type: number, start: number): number {
    if (field.rules) checkRules(field.rules, { type, bytes: this.out.written(start) });
    return type;
  }

  private string(triple: number): number {
    const { block } = this;
    return this.out.stringBytes(block.heap, block.valueStart(triple), block.valueEnd(triple));
  }

  private literal(field: Field, triple: number): number {
    const kind = this.block.object(triple);
    if (field.style === 'exact') return this.direct(triple, kind);
    if (field.style === 'inferred') return this.inferred(field, triple, kind);
    if (field.coercion === '@json') return this.json(triple, kind);
    const type = field.ref ? field.ref.template.keyType : field.type;
    if (type !== undefined && type !== 'Mixed' && type !== 'Object') return this.cast(field, type, triple, kind);
    const written = this.compacted(field, triple, kind);
    const isObject = written === T.document && field.inner().declared.length === 0;
    if (type === 'Object' && !isObject) throw this.cannotCast(triple, 'an object');
    return written;
  }

  private direct(triple: number, kind: number): number {
    if (kind === this.stringType) return this.string(triple);
    const number = this.shortNumber(triple, kind);
    if (number !== 0) return number;
    const reader = this.block.has(kind, LANGUAGE) ? undefined : READERS.get(this.textOf(kind));
    return reader?.(this.out, this.block.value(triple), this.note) || this.valueObject(triple, kind);
  }

  /** Most numbers are a few digits, which are read here with no string and no BigInt. Any other gives 0. */
  private shortNumber(triple: number, kind: number): number {
    if (kind !== this.integerType && kind !== this.doubleType) return 0;
    const { block, out } = this;
    const [start, end] = [block.valueStart(triple), block.valueEnd(triple)];
    const value = readShortDecimal(block.heap, start, end);
    if (kind === this.doubleType) return Number.isNaN(value) ? 0 : out.double(value);
    let isWhole = value === (value | 0);
    for (let at = start; at < end && isWhole; at++) isWhole = block.heap[at] !== 0x2e;
    return isWhole ? out.integer(value) : 0;
  }

  private valueObject(triple: number, kind: number): number {
    this.assembler.checkDepth();
    if (kind === this.stringType) return this.out.strings([['@value', this.block.value(triple)]]);
    return writeValueObject(this.out, this.block.value(triple), this.textOf(kind), this.block.has(kind, LANGUAGE));
  }

  /** A native value only where `dump` will give the same literal back. */
  private inferred(field: Field, triple: number, kind: number): number {
    const { out, block } = this;
    if (kind === this.stringType) return field.holdsIris ? this.valueObject(triple, kind) : this.string(triple);
    const datatype = this.textOf(kind);
    const recorded = typeof field.coercion === 'object' ? field.coercion.iri : '';
    if (block.has(kind, LANGUAGE) || datatype === `${MJLD}bson`) return this.valueObject(triple, kind);
    const number = datatype === recorded ? this.shortNumber(triple, kind) : 0;
    if (number !== 0) return number;
    const text = block.value(triple);
    if (datatype === recorded && needsRecord(datatype))
      return readRecorded(out, text, datatype, this.note) || this.valueObject(triple, kind);
    const start = out.length;
    const type = READERS.get(datatype)?.(out, text, this.noteOffset);
    if (type && !standsFor(type, recorded)) {
      if (datatype === xsd.double.iri || datatype === xsd.dateTime.iri) return type;
      const back = spell({ type, bytes: out.written(start) });
      if (back.datatype?.iri === datatype && (datatype.startsWith(XSD) || back.text === text)) return type;
    }
    out.length = start;
    return this.valueObject(triple, kind);
  }

  /** A bare value where the term gives it its meaning back, else a value object. */
  private compacted(field: Field, triple: number, kind: number): number {
    const { coercion, language } = field;
    const datatype = this.textOf(kind);
    if (this.block.has(kind, LANGUAGE))
      return language?.toLowerCase() === datatype.toLowerCase() ? this.string(triple) : this.valueObject(triple, kind);
    if (typeof coercion === 'object') {
      if (coercion.iri !== datatype) return this.valueObject(triple, kind);
      return READERS.get(datatype)?.(this.out, this.block.value(triple), this.noteOffset) || this.string(triple);
    }
    return kind === this.stringType && (language !== undefined || field.holdsIris)
      ? this.valueObject(triple, kind)
      : this.direct(triple, kind);
  }

  private cast(field: Field, type: ScalarType, triple: number, kind: number): number {
    const isLanguage = this.block.has(kind, LANGUAGE);
    const datatype = isLanguage ? XSD_STRING : this.textOf(kind);
    if (isLanguage && field.language?.toLowerCase() !== this.textOf(kind).toLowerCase()) this.note('language');
    if (type === 'String' && datatype === XSD_STRING) return this.string(triple);
    const text = this.block.value(triple);
    const isOwn = type === 'String' && typeof field.coercion === 'object' && field.coercion.iri === datatype;
    const written =
      type === 'IRI' && !isValidIri(text)
        ? 0
        : CASTS[type](this.out, text, datatype, isOwn ? this.noteOffset : this.note);
    if (written === 0) throw this.cannotCast(triple, type === 'IRI' ? 'an absolute IRI' : type);
    return written;
  }

  private json(triple: number, kind: number): number {
    if (this.textOf(kind) !== RDF_JSON) throw this.cannotCast(triple, 'JSON');
    try {
      return writeExtendedJson(this.out, parseJson(this.block.value(triple), ''), true);
    } catch (error) {
      throw error instanceof DataError ? new BadValue(error.detail) : error;
    }
  }

  private node(field: Field, triple: number): number {
    const { assembler, out } = this;
    const term = this.block.object(triple);
    const isScalar =
      field.style === 'declared' && field.type !== undefined && field.type !== 'Mixed' && field.type !== 'Object';
    if (assembler.subjects.isEmbedded(term)) {
      if (isScalar) throw this.cannotCast(triple, field.type!);
      return assembler.node(term, field);
    }
    const node = assembler.nodeText(term);
    const constant = field.style === 'inferred' || !node.startsWith(MJLD) ? undefined : CONSTANT_TYPES.get(node);
    if (constant !== undefined) return constant;
    if (field.ref) return this.reference(field.ref, node);
    if (embedsNamedNodes(field) && field.type === 'Object') {
      if (!this.block.has(term, BLANK) || assembler.subjects.triplesOf(term).length > 0)
        return assembler.node(term, field);
    } else if (field.holdsIris) return out.string(field.resolver.spellings(node, field.coercion === '@vocab')[0]);
    else if (isScalar) {
      const written = node.startsWith('_:') ? 0 : CASTS[field.type as ScalarType](out, node, '', this.note);
      if (written === 0) throw this.cannotCast(triple, field.type!);
      return written;
    }
    assembler.checkDepth();
    const idField = field.style === 'exact' ? undefined : field.inner(true).idField;
    return out.strings([idField ? [idField.key, idField.resolver.spellings(node, false)[0]] : ['@id', node]]);
  }

  private reference(target: DocumentClass, node: string): number {
    const { template, name } = target;
    const key = template.keyOf(node);
    if (key) return this.out.value(key);
    if (this.field.style === 'exact') return this.out.string(node);
    if (template.key === '_id' && template.segmentOf(node) === undefined) return this.out.value(idOfNode(target, node));
    throw new BadValue(
      `${quote(node)} does not hold a ${template.key} of ${name}. Use an IRI like ${template.prefix}…, or link the two with owl:sameAs.`,
    );
  }

  private cannotCast(triple: number, type: string): BadValue {
    const value = this.block.blankObject(triple) < 0 ? objectText(this.block, triple).slice(0, 200) : 'a blank node';
    return new BadValue(`${value} cannot be cast to ${type}. Mend the value, or declare the field as Mixed.`);
  }
}
