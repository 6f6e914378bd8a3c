import { BadValue } from '../../base/errors.js';
import { compareText, sortFew } from '../../base/order.js';
import { T } from '../../bson/read.js';
import type { BsonWriter } from '../../bson/write.js';
import type { Subjects } from '../../graph/subjects.js';
import type { Field } from '../../mapping/shape.js';
import { embedsNamedNodes } from '../../mapping/vocabulary/vocabulary.js';
import { BLANK, LANGUAGE, type Block } from '../../rdf/blocks/block.js';
import { XSD_STRING } from '../../rdf/vocabulary.js';
import { Misfit } from '../../values/functions/misfit.js';
import type { NodeWriter } from './node-writer.js';
import { ValueWriter } from './value-writer.js';

const NONE = '@none';

/** Gives the values of a field their arrangement: one value, an array, a list or a map. Each method returns a BSON type. */
export class FieldWriter {
  private readonly subjects: Subjects;
  private readonly block: Block;
  private readonly out: BsonWriter;
  private readonly valueWriter: ValueWriter;
  private readonly keyOfTag: (term: number) => string;

  constructor(private readonly assembler: NodeWriter) {
    this.subjects = assembler.subjects;
    this.block = assembler.subjects.block;
    this.out = assembler.out;
    this.valueWriter = new ValueWriter(assembler);
    this.keyOfTag = this.block.memo(assembler.languageKey);
  }

  write(field: Field, triples: number[]): number {
    const { arrays } = field.traits;
    if (arrays === 'stated') return triples.length === 1 ? this.value(field, triples[0]) : this.values(field, triples);
    if (field.map) return this.map(field, triples);
    if (field.coercion === '@json') return this.single(triples, (triple) => this.valueWriter.write(field, triple));
    if (arrays === 'recorded') return this.recorded(field, triples);
    if (arrays === 'compacted') return this.compacted(field, triples);
    const { depth } = field;
    if (depth === undefined)
      return triples.length === 1 && !field.container ? this.value(field, triples[0]) : this.values(field, triples);
    if (depth === 0) return this.single(triples, (triple) => this.declared(field, triple, 0));
    const isWholeArray =
      triples.length === 1 &&
      this.levelsOf(triples[0], depth) >= depth &&
      !(field.container === 'set' && field.type === 'Mixed');
    return isWholeArray
      ? this.declared(field, triples[0], depth)
      : this.array(triples, (triple) => this.declared(field, triple, depth - 1));
  }

  /** Writes a triple's object. A list or a sequence becomes an array. */
  private value(field: Field, triple: number): number {
    if (this.block.isLiteral(triple)) return this.valueWriter.write(field, triple);
    const items = field.traits.keepsTriples ? this.subjects.listItems(triple) : this.subjects.arrayItems(triple);
    return items ? this.values(field, items) : this.valueWriter.write(field, triple);
  }

  private values(field: Field, triples: number[]): number {
    return this.array(triples, (triple) => this.value(field, triple));
  }

  private array(triples: number[], item: (triple: number) => number): number {
    const { out, assembler } = this;
    const start = assembler.open();
    for (let index = 0; index < triples.length; index++) out.setType(out.key(index), item(triples[index]));
    return assembler.close(start, T.array);
  }

  private wrapped(key: string, write: () => number): number {
    const start = this.assembler.open();
    this.out.setType(this.out.key(key), write());
    return this.assembler.close(start, T.document);
  }

  private single(triples: number[], write: (triple: number) => number): number {
    if (triples.length === 1) return write(triples[0]);
    throw new BadValue(`it has ${triples.length} values, and the field holds one. Keep one, or declare an array.`);
  }

  /** How many arrays lie inside each other in a value, counted up to `enough`. An empty one may be of any depth. */
  private levelsOf(triple: number, enough: number): number {
    const items = enough > 0 ? this.subjects.arrayItems(triple) : undefined;
    if (!items) return 0;
    return items.length === 0 || items.some((item) => 1 + this.levelsOf(item, enough - 1) >= enough) ? enough : 1;
  }

  /** Writes a value inside `depth` levels of array, and adds the levels that the input lacks. */
  private declared(field: Field, triple: number, depth: number): number {
    const items = this.subjects.arrayItems(triple);
    if (depth > 0 && (items || !this.valueWriter.isNull(triple)))
      return this.array(items ?? [triple], (item) => this.declared(field, item, depth - 1));
    if (!items) return this.valueWriter.write(field, triple);
    if (field.type === 'Mixed') return this.values(field, items);
    throw new Misfit('a list stands where the field holds one value. Mend it, or declare an array.');
  }

  /** Follows JSON-LD's compaction: a list becomes a bare array only under a term for lists. */
  private compacted(field: Field, triples: number[]): number {
    const items = triples.length === 1 && !field.keyword ? this.subjects.arrayItems(triples[0]) : undefined;
    if (field.container === 'list') return this.values(field, items ?? triples);
    const members = items && !this.subjects.listItems(triples[0]) ? items : undefined;
    return this.set(field, members ?? triples, members !== undefined || field.depth === 1);
  }

  private recorded(field: Field, triples: number[]): number {
    if (field.container !== 'list') return this.set(field, triples, field.depth === 1);
    return triples.length === 1
      ? this.value(field, triples[0])
      : this.wrapped('@set', () => this.set(field, triples, true));
  }

  /** Writes unordered values. A list among them becomes `{"@list": […]}`, so that it differs from the array around it. */
  private set(
    field: Field,
    triples: number[],
    isArray: boolean,
    write = (triple: number): number => this.member(field, triple),
  ): number {
    return isArray || triples.length > 1 ? this.array(triples, write) : write(triples[0]);
  }

  private member(field: Field, triple: number): number {
    if (field.traits.arrays === 'declared') return this.declared(field, triple, 0);
    const items = field.keyword ? undefined : this.subjects.listItems(triple);
    return items
      ? this.wrapped('@list', () => this.values(insideList(field), items))
      : this.valueWriter.write(field, triple);
  }

  private map(field: Field, triples: number[]): number {
    const { out, assembler } = this;
    let entries = this.byKey(field, triples);
    if (field.map === 'language' && entries.length < triples.length)
      entries = this.byKey(field, this.distinctTexts(field, triples));
    if (field.traits.arrays === 'recorded') sortFew(entries, (a, b) => compareText(a[0], b[0]));
    const start = assembler.open();
    for (const [key, values] of entries) {
      const write = (triple: number): number => this.mapValue(field, triple, key);
      const isSingle = field.depth === 0 && (key !== NONE || field.map === 'language');
      try {
        out.setType(
          out.key(key),
          isSingle ? this.single(values, write) : this.set(field, values, Boolean(field.depth), write),
        );
      } catch (error) {
        throw error instanceof BadValue ? error.under(key) : error;
      }
    }
    return assembler.close(start, T.document);
  }

  private byKey(field: Field, triples: number[]): [key: string, triples: number[]][] {
    const entries: [string, number[]][] = [];
    // For the few keys that most maps have, a search is quicker than making a Map.
    const places = triples.length > 8 ? new Map<string, number>() : undefined;
    for (const triple of triples) {
      const key = this.mapKey(field, triple);
      const place = places ? (places.get(key) ?? -1) : entries.findIndex((entry) => entry[0] === key);
      if (place >= 0) entries[place][1].push(triple);
      else {
        places?.set(key, entries.length);
        entries.push([key, [triple]]);
      }
    }
    return entries;
  }

  /** Tags that differ only in case are one language, and the same text under both is one value. */
  private distinctTexts(field: Field, triples: number[]): number[] {
    const { block } = this;
    const isTagged = (triple: number): boolean => block.has(block.object(triple), LANGUAGE);
    const isUnusual = (triple: number): boolean =>
      isTagged(triple) && this.mapKey(field, triple) !== this.assembler.textOf(block.object(triple));
    if (!triples.some(isUnusual)) return triples;
    const nameOf = (triple: number): string | number =>
      isTagged(triple) ? `${this.mapKey(field, triple)} ${block.value(triple)}` : triple;
    return [...new Map(triples.map((triple) => [nameOf(triple), triple])).values()];
  }

  private mapKey(field: Field, triple: number): string {
    const { block, assembler } = this;
    const object = block.object(triple);
    if (block.isLiteral(triple)) {
      if (field.map !== 'language' || !block.has(object, LANGUAGE)) return NONE;
      return field.traits.keepsBytes ? assembler.textOf(object) : this.keyOfTag(object);
    }
    if (field.map === 'id' && !this.subjects.isEmbedded(object))
      return field.resolver.spellings(assembler.nodeText(object), false)[0];
    if (field.indexKey !== undefined) return this.indexEntry(field, object)?.key ?? NONE;
    const type = field.map === 'type' ? this.typeOf(field, object) : undefined;
    return type === undefined ? NONE : field.resolver.spellings(type, true)[0];
  }

  /** In a map that is indexed by a property, returns a node's key and the triple that gives it. */
  private indexEntry(field: Field, node: number): { triple: number; key: string } | undefined {
    const { block, subjects } = this;
    const { textOf } = this.assembler;
    const { accepts, coercion, holdsIris, language, resolver } = field.inner().field(field.indexKey!);
    const kind = typeof coercion === 'object' ? coercion.iri : (language ?? XSD_STRING);
    for (const triple of subjects.isEmbedded(node) ? subjects.triplesOf(node) : []) {
      const object = block.object(triple);
      if (textOf(block.predicate(triple)) !== accepts[0] || block.isLiteral(triple) === holdsIris) continue;
      if (holdsIris ? block.has(object, BLANK) : textOf(object) !== kind) continue;
      const key = holdsIris ? resolver.spellings(textOf(object), coercion === '@vocab')[0] : block.value(triple);
      if (!key.startsWith('@') && !key.includes('\0')) return { triple, key };
    }
    return undefined;
  }

  /** Returns the class that is a node's key in a type map, or undefined if the node's statements are stored elsewhere. */
  private typeOf(field: Field, node: number): string | undefined {
    const isHere = this.subjects.isEmbedded(node) || (!this.block.has(node, BLANK) && embedsNamedNodes(field));
    const types = isHere ? this.subjects.typesOf(node).map(this.assembler.textOf) : [];
    return types.find((type) => !field.classes.some(({ iri }) => iri === type));
  }

  private mapValue(field: Field, triple: number, key: string): number {
    const { block, out, assembler } = this;
    const object = block.object(triple);
    if (field.map === 'language') {
      const isText = key !== NONE || (block.isLiteral(triple) && assembler.textOf(object) === XSD_STRING);
      if (isText) return this.valueWriter.text(field, triple);
      if (!field.traits.keepsTriples) throw new BadValue('a language map holds only strings. Mend the value.');
    }
    if (key === NONE) return this.member(field, triple);
    if (field.map === 'index') return assembler.node(object, field, { triple: this.indexEntry(field, object)!.triple });
    if (field.map === 'type') {
      const isLink = field.type !== 'Object' && field.type !== undefined && !block.has(object, BLANK);
      return isLink
        ? this.valueWriter.write(field, triple)
        : assembler.node(object, field, { type: this.typeOf(field, object) });
    }
    assembler.checkDepth();
    return embedsNamedNodes(field) && !block.has(object, BLANK)
      ? assembler.node(object, field, { id: true })
      : out.strings([]);
  }
}

/** A type-scoped context does not reach into a list object, so there the key may mean something else, or nothing. */
function insideList(field: Field): Field {
  if (field.traits.arrays !== 'compacted' || field.inner() === field.inner(true)) return field;
  const reverted = field.inner().field(field.key);
  return reverted.traits.arrays === 'compacted' && reverted.role === 'value'
    ? reverted
    : field.inner().field(field.accepts[0]);
}
