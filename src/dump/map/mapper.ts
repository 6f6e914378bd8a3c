import { BadValue, excerpt } from '../../base/errors.js';
import { hashText } from '../../base/hash.js';
import type { PendingTally, TallyKind } from '../../base/tally.js';
import { describeId } from '../../bson/ejson.js';
import { elementsOf, fieldOf, numberOf, stringAt, T, valueAt, type Value } from '../../bson/read.js';
import { Links, type Observer } from '../../mapping/links/links.js';
import type { Plan } from '../../mapping/plan.js';
import { privateParts } from '../../mapping/published/part.js';
import { partsOf } from '../../mapping/published/shown.js';
import { publishedWithin, VARIANT_KEY } from '../../mapping/rules/definition.js';
import { iriFrom } from '../../mapping/rules/evaluate.js';
import { DEFAULT_GRAPH, graphsOf, type GraphRules } from '../../mapping/rules/graphs.js';
import type { BoundClass, Field, Shape } from '../../mapping/shape.js';
import {
  GRAPH_KEY,
  graphParts,
  inSeveralGraphs,
  PARTS_KEY,
  saysNothing,
  withoutRepeats,
} from '../../mapping/update/named-graphs.js';
import { Iri, type RdfWriter } from '../../rdf/write/writer.js';
import { encodeName } from '../../values/names.js';
import { REPEATED_FIELD } from '../../values/terms.js';
import { Emitter, LABELLED, LINKED, NESTED, REVERSED, type Mode } from './emitter.js';
import { FieldMapper } from './field-mapper.js';
import { BEYOND, type Keywords, type NodeMapper } from './node-mapper.js';
import { HAS_CONTEXT, HAS_ID, HAS_KEYWORD, HAS_TYPE, IS_BEYOND, Scanner, Slot } from './slots.js';
import { documentSubject, graphName } from './subject.js';

const MOST_CACHED_CLASSES = 100;

/** Under `--strict` these are data errors. */
const STRICT_FAULTS: Partial<Record<TallyKind, string>> = {
  misfit: 'is not of the declared type. Mend it, or the model',
  'ill-typed': "is not of its term's datatype. Mend it, or give the field a @format",
  withheld: 'is not what the model expects here, and would be left out. Mend it, or the model',
  dangling: 'refers to no document. Mend it, or name the field that it matches in foreignField',
};

/**
 * Turns raw BSON into calls on a writer, by a plan. It is the one mapper: the direct mapping, models and contexts differ
 * only in their shapes. This class walks nodes and their fields; FieldMapper writes what the fields hold.
 */
export class Mapper implements NodeMapper {
  readonly emitter: Emitter;
  /** The document being mapped. */
  bytes: Buffer = Buffer.alloc(0);
  readonly links: Links;
  /** The document's node, once `map` has named it. */
  subject?: string;
  /** All the classes that write the document. */
  writers: readonly BoundClass[] = [];
  private readonly scanner = new Scanner(
    ({ definition }) => definition && this.observer.sighted('field', definition.place),
  );
  private classes = new Map<BoundClass, { labelSpace: Int32Array; root: Slot; hasObjectIds?: boolean }>();
  private readonly fields: FieldMapper;
  private bound!: BoundClass;
  /** The fields of the class at hand that share a stored value with another. */
  private overlapping?: string[];
  private root!: Slot;
  /** The shape that the latest `scanNode` settled on. */
  private scanned!: Shape;

  constructor(
    readonly plan: Plan,
    private readonly writer: RdfWriter,
    private readonly pending: PendingTally,
    private readonly observer: Observer,
    /** Whether the writer tells graphs apart. If not, it gets their union, with each triple once. */
    private readonly hasGraphs = false,
  ) {
    this.links = new Links(
      plan,
      (kind, path, about, reason) =>
        kind === 'unmapped' ? this.unmapped(path) : this.count(kind, path, about, reason),
      observer,
    );
    const { view, genid } = plan.settings;
    this.emitter = new Emitter(writer, view.skolem ? genid : undefined);
    this.fields = new FieldMapper(this);
  }

  readonly onDefaultBase = (): void =>
    this.observer.warn(
      'relative-iri',
      `relative IRIs were resolved against ${this.plan.settings.inputBase}. Set @base in the context, or pass --input-base.`,
    );

  /** Starts a document, and returns its `_id`. If `position` is given, the `_id` is not unique and is not used. */
  begin(bound: BoundClass, bytes: Buffer, position: number | undefined): Value | undefined {
    // After clear(), V8 chains the old table to the new one, and so every dropped slot would outlive the young generation.
    if (this.scanner.takeOverflow() || this.classes.size > MOST_CACHED_CLASSES) this.classes = new Map();
    const { classes } = this;
    const name = bound.definition?.name;
    let known = classes.get(bound);
    if (!known) {
      const labelSpace = hashText(
        bound.labelSpace === undefined ? bound.collection : `${bound.collection}\0${bound.labelSpace}`,
      );
      classes.set(bound, (known = { labelSpace, root: new Slot(this.plan.direct.field('')) }));
      if (name !== undefined) this.observer.sighted('class', name);
    }
    this.bound = bound;
    this.root = known.root;
    const id = position === undefined ? fieldOf(bytes, '_id') : undefined;
    if (name !== undefined && !known.hasObjectIds && (known.hasObjectIds = id?.type === T.objectId))
      this.observer.sighted('objectId', name);
    this.subject = undefined;
    this.bytes = bytes;
    this.scanner.top = 0;
    this.emitter.startDocument(known.labelSpace, id ?? position ?? 0);
    return id;
  }

  /** Writes a document. Throws BadValue, Pending or BEYOND, and the caller must then abandon it. */
  map(bound: BoundClass, bytes: Buffer, position: number | undefined): void {
    if (bound.keepsGraphs) this.mapGraphs(bound, bytes, position);
    else this.describe(bound, bytes, this.begin(bound, bytes, position));
  }

  /** Describes a document once for each graph that it has statements in. */
  private mapGraphs(bound: BoundClass, bytes: Buffer, position: number | undefined): void {
    const { emitter } = this;
    const isOverridden = this.plan.settings.view.graph !== undefined;
    const keepsNames = this.hasGraphs && !isOverridden;
    const id = this.begin(bound, bytes, position);
    const parts = graphParts(bytes);
    const isSeveral = parts.length > 1;
    if (isSeveral && !bound.isInferred) throw inSeveralGraphs(`Remove ${PARTS_KEY}, or dump it with no model`);
    for (const [graph, part] of isSeveral && !keepsNames ? withoutRepeats(parts, bound.shape) : parts) {
      if (graph !== '' && !keepsNames && !isOverridden) this.count('graph', GRAPH_KEY);
      if (isSeveral && saysNothing(part)) continue;
      const name = graph.startsWith('_:') ? emitter.labelledId(graph) : graph;
      this.bytes = part;
      this.scanner.top = 0;
      // The same key holds other blank nodes in each part.
      if (isSeveral) emitter.enterKey(hashText(graph), 0);
      this.describe(bound, part, id, keepsNames && name !== '' ? name : undefined);
      if (isSeveral) emitter.leave();
    }
  }

  private describe(bound: BoundClass, bytes: Buffer, id: Value | undefined, graph?: string): void {
    const { emitter, writer, scanner } = this;
    const overlaps = bound.definition?.overlaps;
    this.overlapping = overlaps?.length ? overlaps.flatMap(({ names }) => names) : undefined;
    if (bound.reshape) this.bytes = bound.reshape.publishIn({ run: this.links, object: bytes })!.bytes;
    const flags = this.scanNode(this.root, bound.shape, 0);
    const shape = this.scanned;
    if (flags & (IS_BEYOND | HAS_KEYWORD)) throw BEYOND;
    const statedId = flags & HAS_ID ? this.statedId(0, id !== undefined) : undefined;
    const subject = documentSubject(emitter, bound, bytes, id, statedId);
    this.subject = subject.node;
    // With no class and no other field, there is no statement for the subject to appear in.
    const showsId = subject.holdsId && (shape.types.length > 0 || scanner.top > 1);
    const graphs = graph === undefined ? bound.definition?.graphs : undefined;
    if (graphs) this.statementsInGraphs(graphs, bytes, subject.node, id, showsId);
    else {
      this.open(subject.node, graph ?? graphName(this.plan, bound, subject.node), shape.types);
      for (let index = 0, end = scanner.top; index < end; index++) this.topElement(index, shape, id, showsId);
      writer.closeDocument();
    }
    if (overlaps?.length) this.countOverlaps(bound, bytes, overlaps);
    if (bound.definition && hasNumberTag(subject.node, bound.template.prefix.length))
      this.observer.sighted('taggedNumber', bound.definition.name);
  }

  private open(node: string, graph: string | undefined, types: readonly Iri[]): void {
    this.writer.openDocument(node, graph);
    this.emitter.node = node;
    this.emitter.types(types);
  }

  private topElement(index: number, shape: Shape, id: Value | undefined, showsId: boolean): void {
    const slot = this.scanner.slots[index];
    const isId = id !== undefined && slot.field.key === '_id' && this.scanner.repeats[index] === 0;
    if (!isId || shape.mapsId || (!showsId && slot.field.traits.keepsBytes)) this.element(index);
    else if (!showsId) this.count('id', slot);
  }

  /** Describes a scanned document once for each graph that its class or its fields name. */
  private statementsInGraphs(
    rules: GraphRules,
    stored: Buffer,
    node: string,
    id: Value | undefined,
    showsId: boolean,
  ): void {
    const { scanner, plan, bound, scanned: shape } = this;
    const isOverridden = plan.settings.view.graph !== undefined;
    const namesOf = (own: GraphRules): string[] => {
      const names = graphsOf(own, stored);
      if (this.hasGraphs && !isOverridden) return names;
      if (!isOverridden && names.some(Boolean)) this.count('graph', '@graph');
      return names.length > 0 ? [graphName(plan, bound, node) ?? DEFAULT_GRAPH] : [];
    };
    const ofClass = namesOf(rules);
    const ofFields = scanner.slots
      .slice(0, scanner.top)
      .map(({ field: { definition } }) => (definition?.graphs ? namesOf(definition.graphs) : ofClass));
    if ([ofClass, ...ofFields].some(({ length }) => length === 0)) this.count('incomplete', '@graph');
    this.emitter.labelsAll = ofFields.some(({ length }) => length > 1);
    for (const name of new Set([...ofClass, ...ofFields.flat()])) {
      this.open(node, name || undefined, ofClass.includes(name) ? shape.types : []);
      for (const [index, names] of ofFields.entries())
        if (names.includes(name)) this.topElement(index, shape, id, showsId);
      this.writer.closeDocument();
    }
  }

  /** `about` is a key that the message may show. */
  count(kind: TallyKind, where: Slot | string, about?: Value, reason?: string): void {
    const path = typeof where === 'string' ? where : where.path;
    const { strict } = this.plan.settings;
    if (kind === 'filtered' && !about && this.isOverlapped(path)) return;
    if (kind === 'not-in-table') {
      const value = about ? excerpt(describeId(about)) : 'a value from a private field';
      if (strict) throw new BadValue(`${value} is not in ${reason}. Add it, or pass --no-strict.`).within(path);
      this.pending.add(kind, `${this.bound.collection}.${path}: ${value} is not in ${reason}`);
      return this.count('withheld', path);
    }
    if (strict && STRICT_FAULTS[kind]) {
      const problem = `${about ? excerpt(describeId(about)) : 'its value'} ${STRICT_FAULTS[kind]}`;
      throw new BadValue(
        reason ? `${reason} Mend the data or the model, or pass --no-strict.` : `${problem}, or pass --no-strict.`,
      ).within(path);
    }
    if (kind === 'withheld' && this.plan.settings.unmapped === 'error')
      throw new BadValue(
        'the model does not expect such a value here. Name its fields, or pass --unmapped skip or keep.',
      ).within(path);
    this.pending.add(kind, `${this.bound.collection}.${path}`);
  }

  /** Applies `--unmapped` to a field that the model does not name. */
  unmapped(where: Slot | string): void {
    const path = typeof where === 'string' ? where : where.path;
    if (this.isOverlapped(path)) return;
    if (this.writers.length > 1 && this.writers.some(({ shape }) => namesPath(shape, path))) return;
    if (this.plan.settings.unmapped !== 'error') return this.count('unmapped', path);
    throw new BadValue('the model does not name this field. Add it, or pass --unmapped skip or keep.').within(path);
  }

  /** Whether a field lies in one of several that publish parts of one stored value. */
  private isOverlapped(path: string): boolean {
    return this.overlapping?.some((name) => path === name || path.startsWith(`${name}.`)) ?? false;
  }

  /** Counts what none of the fields that share a stored value publishes of it. */
  private countOverlaps(bound: BoundClass, bytes: Buffer, overlaps: { path: string }[]): void {
    const { collection } = bound;
    const document = { collection, bytes, writers: [bound], found: this.links.found };
    const read = new Set(
      [...publishedWithin(bound.definition?.object.fields ?? [])].flatMap(({ object }) => object?.reads.flat() ?? []),
    );
    this.overlapping = undefined;
    for (const { role, path, terms, value } of privateParts(partsOf(this.plan, document))) {
      if (!overlaps.some((overlap) => path === overlap.path || path.startsWith(`${overlap.path}.`))) continue;
      if (role === 'private' && !read.has(value.key)) this.unmapped(path);
      else if (role === 'hidden' && terms === undefined) this.count('filtered', path);
    }
  }

  node(slot: Slot, at: number, mode: Mode, givenId?: string, givenType?: string): void {
    const { emitter, scanner } = this;
    const { field } = slot;
    const start = scanner.top;
    const { variants } = field.inner();
    const variant = variants.length > 0 ? fieldOf(this.bytes, VARIANT_KEY, at) : undefined;
    let flags = this.scanNode(slot, variant ? variants[numberOf(variant)] : field.inner(), at);
    if (flags === HAS_ID && scanner.top === start + 1 && !variant && field.inner(true) !== this.scanned) {
      scanner.top = start;
      flags = this.scanNode(slot, field.inner(true), at);
    }
    if (flags & (IS_BEYOND | HAS_KEYWORD)) throw BEYOND;
    const shape = this.scanned;
    const id =
      (flags & HAS_ID ? this.statedId(start, false) : undefined) ??
      givenId ??
      (shape.template && iriFrom(shape.template, { object: valueAt(this.bytes, T.document, at).bytes }, true));
    const outer = emitter.node;
    if (emitter.openNode(id, mode, shape.hasReverse)) {
      const classes = variant ? [...field.classes, ...shape.types] : field.classes;
      emitter.types(givenType === undefined ? classes : [new Iri(givenType), ...classes]);
      for (let index = variant ? start + 1 : start, end = scanner.top; index < end; index++) this.element(index);
      this.writer.closeNode();
    }
    emitter.node = outer;
    scanner.top = start;
  }

  keywordsOf(slot: Slot, at: number): Keywords | undefined {
    const { scanner } = this;
    const start = scanner.top;
    const flags = scanner.scan(this.bytes, at, slot.levelFor(slot.field.inner(true)));
    const end = scanner.top;
    scanner.top = start;
    if (!(flags & HAS_KEYWORD)) return undefined;
    const entries = new Map<string, [Field, Value]>();
    for (let index = start; index < end; index++)
      entries.set(scanner.slots[index].field.keyword ?? '', [scanner.slots[index].field, this.valueOf(index)]);
    if (entries.size < end - start) throw BEYOND;
    return entries;
  }

  /** Scans a node under the shape that its own context and classes give it. */
  private scanNode(slot: Slot, shape: Shape, at: number): number {
    const { scanner, bytes } = this;
    const start = scanner.top;
    let flags = scanner.scan(bytes, at, slot.levelFor(shape));
    if (flags & HAS_CONTEXT) {
      shape = shape.withContext!(this.valueOf(this.indexesWith(HAS_CONTEXT, start)[0]));
      scanner.top = start;
      flags = scanner.scan(bytes, at, slot.levelFor(shape));
    }
    if (flags & HAS_TYPE && shape.hasTypeScopes) {
      const values = this.indexesWith(HAS_TYPE, start).map((index) => this.valueOf(index));
      if (values.length > 1) throw BEYOND;
      const types = values[0].type === T.array ? elementsOf(values[0].bytes) : values;
      shape = shape.withTypes!(types.filter(({ type }) => type === T.string).map((type) => stringAt(type.bytes)));
      scanner.top = start;
      flags = scanner.scan(bytes, at, slot.levelFor(shape));
    }
    this.scanned = shape;
    return flags;
  }

  private indexesWith(flag: number, start: number): number[] {
    const indexes: number[] = [];
    for (let index = start; index < this.scanner.top; index++)
      if (this.scanner.slots[index].flags & flag) indexes.push(index);
    return indexes;
  }

  private valueOf(index: number): Value {
    return valueAt(this.bytes, this.scanner.types[index], this.scanner.places[index]);
  }

  /** Returns the id that a scanned node states. A document's `_id` counts only if it is a string. */
  private statedId(start: number, isDocument: boolean): string | undefined {
    const { slots, types, places } = this.scanner;
    let id: string | undefined;
    for (const index of this.indexesWith(HAS_ID, start)) {
      const slot = slots[index];
      if (isDocument && slot.field.key === '_id' && types[index] !== T.string) continue;
      if (types[index] === T.null && slot.field.traits.objects !== 'keywords') continue;
      try {
        if (types[index] !== T.string) throw new BadValue('an @id must be a string. Store it as one.');
        if (id !== undefined) throw new BadValue('this object has two keys for @id. Keep one.');
        id = this.fields.values.nodeId(slot.field, stringAt(this.bytes, places[index]), false);
      } catch (error) {
        throw error instanceof BadValue ? error.within(slot.path) : error;
      }
    }
    return id;
  }

  private element(index: number): void {
    const { scanner, emitter } = this;
    const slot = scanner.slots[index];
    const { role } = slot.field;
    if (role === 'unmapped') return this.unmapped(slot);
    if (role === 'ignored') return this.count('unmapped', slot);
    const type = scanner.types[index];
    // Only a part of this object is read, so its other keys must be counted as unmapped.
    if (role === 'read' && !slot.field.inner().isOpen)
      return this.besideRead(slot, valueAt(this.bytes, type, scanner.places[index]));
    if (role !== 'value' && role !== 'nest') return;
    const hasLabel = type === T.document || type === T.array || slot.field.container === 'list';
    if (hasLabel) emitter.enterKey(slot.hash, scanner.repeats[index]);
    try {
      if (role === 'nest') this.nest(slot, type, scanner.places[index]);
      else this.property(slot, type, scanner.places[index], scanner.repeats[index]);
    } catch (error) {
      throw error instanceof BadValue ? error.within(slot.path) : error;
    }
    if (hasLabel) emitter.leave();
  }

  private besideRead(slot: Slot, { type, bytes }: Value): void {
    if (type === T.document) this.nest(slot, type, bytes.byteOffset - this.bytes.byteOffset);
    if (type === T.array) for (const item of elementsOf(bytes)) this.besideRead(slot, item);
  }

  private property(slot: Slot, type: number, at: number, repeat: number): void {
    const { writer, fields } = this;
    const { predicates, isReverse, traits, key } = slot.field;
    if (isReverse) {
      const outer = this.emitter.reversed;
      this.emitter.reversed = predicates;
      fields.field(slot, type, at, REVERSED);
      this.emitter.reversed = outer;
    } else if (slot.field.definition?.property) {
      // The step has put the values under the IRI of their property.
      const [entry] = elementsOf(this.bytes, at);
      writer.property(new Iri(entry.key));
      fields.field(slot, entry.type, entry.bytes.byteOffset - this.bytes.byteOffset, NESTED);
    } else if (repeat > 0 && traits.keepsBytes) {
      writer.property(new Iri(`${REPEATED_FIELD}${repeat + 1}:${encodeName(key)}`));
      fields.field(slot, type, at, NESTED);
    } else {
      const firstMode = predicates.length === 1 ? NESTED : LABELLED;
      for (let index = 0; index < predicates.length; index++) {
        writer.property(predicates[index]);
        fields.field(slot, type, at, index === 0 ? firstMode : LINKED);
      }
    }
  }

  private nest(slot: Slot, type: number, at: number): void {
    const { scanner } = this;
    if (type !== T.document && slot.field.traits.objects === 'keywords') throw BEYOND;
    if (type === T.null) return this.count('null', slot);
    if (type !== T.document)
      throw new BadValue('a @nest must hold an object. Store one, or map the field as a property.');
    const start = scanner.top;
    const flags = scanner.scan(this.bytes, at, slot.levelFor(slot.field.inner()));
    if (flags !== 0 && slot.field.traits.objects === 'keywords') throw BEYOND;
    for (let index = start, end = scanner.top; index < end; index++) this.element(index);
    scanner.top = start;
  }
}

function namesPath(shape: Shape, path: string): boolean {
  const [key, ...rest] = path.split('.');
  const field = shape.field(key);
  return field.role !== 'unmapped' && (rest.length === 0 || namesPath(field.inner(), rest.join('.')));
}

const NUMBER_TAG = /(?:int|long|double|decimal):/y;

function hasNumberTag(iri: string, at: number): boolean {
  NUMBER_TAG.lastIndex = at;
  return NUMBER_TAG.test(iri);
}
