import { pushTo } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { LIMITS, tooLarge } from '../../base/limits.js';
import { compareText } from '../../base/order.js';
import type { PendingTally, TallyKind } from '../../base/tally.js';
import { describeId } from '../../bson/ejson.js';
import { toValue } from '../../bson/literal.js';
import { fieldOf, T, typeName, type Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { arrayValue, documentValue, stringValue, type BsonWriter } from '../../bson/write.js';
import type { NamesOfBlock } from '../../graph/blank-names.js';
import type { Subjects } from '../../graph/subjects.js';
import { restoreDocument } from '../../mapping/reshape/object-step.js';
import { SKIPPED, type Restoring } from '../../mapping/reshape/step.js';
import { VARIANT_KEY } from '../../mapping/rules/definition.js';
import type { BoundClass, Field, Shape } from '../../mapping/shape.js';
import { mergeDocuments } from '../../mapping/update/merge.js';
import { GRAPH_KEY, inSeveralGraphs, PARTS_KEY } from '../../mapping/update/named-graphs.js';
import { reasonOfDamage } from '../../rdf/blocks/bad-terms.js';
import { BLANK, DAMAGED, isGraphMark } from '../../rdf/blocks/block.js';
import { inUsualCase } from '../../rdf/iri.js';
import { spell } from '../../values/literals.js';
import { declaresPredicate, idOf, NO_DOCUMENT, spelledId, type Placement, type Placer } from '../place/placer.js';
import { FieldWriter } from './field-writer.js';
import { IntakeFilter } from './intake.js';
import type { NodeWriter, Omitted } from './node-writer.js';
import { PropertyReader, type Property } from './properties.js';

const ONE_GRAPH = 'Choose one with --graph, or leave out --keep-graphs';
const NO_ID_TYPES: number[] = [T.array, T.regex, T.undefined];

/** Builds the documents of one block, straight into BSON. This class writes nodes; FieldWriter writes their fields. */
export class Assembler implements NodeWriter {
  readonly textOf: (term: number) => string;
  private readonly properties: PropertyReader;
  private readonly fields: FieldWriter;
  private readonly intake: IntakeFilter;
  /** The fields whose triples disagree with their document, by its subject. They count only if it is written. */
  readonly unstored = new Map<number, string[]>();
  private isTrying = false;
  private collection = '';
  private depth = 0;
  private root = 0;
  /** All the classes of the current subject. */
  private classes: BoundClass[] = [];
  private readonly restoring: Restoring;
  /** The term of the predicate that marks a bad term, or -1 if the block has none. */
  private readonly damaged: number;

  constructor(
    private readonly placer: Placer,
    readonly subjects: Subjects,
    private readonly names: NamesOfBlock,
    readonly out: BsonWriter,
    private readonly pending: PendingTally,
    links: Omit<Restoring, 'count'>,
  ) {
    this.restoring = { ...links, count: (kind, path) => this.countAt(kind, path) };
    this.properties = new PropertyReader(subjects, {
      unmapped: (predicate, count) => this.unmapped(predicate, count),
      foreign: (predicate, count) => pending.add('foreign', predicate, count),
    });
    this.textOf = this.properties.textOf;
    this.damaged = subjects.block.find(DAMAGED);
    this.fields = new FieldWriter(this);
    this.intake = new IntakeFilter(this, this.fields);
  }

  readonly languageKey = (tag: string): string =>
    this.placer.plan.catalog.languageKeys?.find((key) => key.toLowerCase() === tag.toLowerCase()) ?? inUsualCase(tag);

  nodeText(term: number): string {
    return this.subjects.block.has(term, BLANK) ? `_:${this.names.get(term)}` : this.subjects.block.text(term);
  }

  isDocument(term: number): boolean {
    const { subjects, placer } = this;
    if (subjects.block.has(term, BLANK)) return false;
    const placement = placer.place(subjects, term, subjects.block.text(term));
    return placement !== undefined && placement !== NO_DOCUMENT;
  }

  count(kind: TallyKind, field: Field): void {
    this.countAt(kind, field.key);
  }

  private countAt(kind: TallyKind, path: string): void {
    if (this.isTrying) return;
    if (kind === 'unstored') pushTo(this.unstored, this.root, `${this.collection}.${path}`);
    else this.pending.add(kind, `${this.collection}.${path}`);
  }

  tryOut(write: () => number): Value | BadValue {
    const { out, depth, isTrying } = this;
    const start = out.length;
    this.isTrying = true;
    try {
      return { type: write(), bytes: Buffer.from(out.written(start)) };
    } catch (error) {
      if (error instanceof BadValue) return error;
      throw error;
    } finally {
      Object.assign(this, { depth, isTrying });
      out.length = start;
    }
  }

  /** Appends a subject's document. Returns false if the subject gives none. Throws BadValue or Pending. */
  document(root: number, placement: Placement, classes: BoundClass[]): boolean {
    const { out } = this;
    const { bound, node, key } = placement;
    const { template, reshape } = bound;
    this.classes = classes;
    this.collection = bound.collection;
    this.depth = 1;
    this.root = root;
    const shape = this.scoped(root, bound.shape);
    const properties = this.properties.read(root, shape, this.impliedTypeTest(bound));
    if (properties.length === 0 && bound.context && !key) return false;

    const statedId = this.takeStatedId(properties);
    const id = chooseId(placement, shape, statedId);
    const fitsTemplate = key !== undefined || (!template.isSimple && template.matches(node));
    const mustStoreNode = !fitsTemplate && (bound.context !== undefined || !node.startsWith('_:'));
    if (key && bound.definition && template.isRespelled(node, [key])) this.countAt('respelled', template.key);
    const start = out.open();
    out.element('_id', id);
    if (mustStoreNode) this.addIdField(placement, shape);
    this.finishRoot(start, placement, properties);

    if (reshape) {
      const fallbackId = statedId || template.key === '_id' ? undefined : id;
      const published = Buffer.from(out.written(start));
      this.replace(
        start,
        restoreDocument(reshape, published, this.restoring, fitsTemplate ? node : undefined, fallbackId),
      );
    }
    if (mustStoreNode) this.addAlias(start, placement, id);
    if (bound.keepsGraphs) this.addGraphs(start, bound);
    if (out.length - start > LIMITS.documentBytes) throw tooLarge(out.length - start);
    return true;
  }

  /** Returns a test for the `rdf:type` values that other classes of the model account for, if there can be any. */
  private impliedTypeTest({ definition }: BoundClass): ((type: string) => boolean) | undefined {
    const { classes } = this;
    const { valueClasses } = this.placer.vocabulary;
    if (!definition || (valueClasses.size === 0 && classes.length <= 1)) return undefined;
    return (type) => valueClasses.has(type) || classes.some(({ shape }) => shape.impliedTypes.has(type));
  }

  private addIdField(placement: Placement, shape: Shape): void {
    const { idField } = placement.bound;
    if (idField && idField.key !== '_id') this.out.element(idField.key, spelledId(placement, shape));
  }

  /** Writes a document's fields and the key that its IRI holds, and closes the document. */
  private finishRoot(start: number, { bound, key }: Placement, properties: Property[]): void {
    const { out } = this;
    const keyName = bound.template.key;
    const addsKey = key && keyName !== '_id' && !bound.reshape;
    if (addsKey) this.addKey(keyName, key, properties);
    this.writeAll(properties, 0);
    out.close(start);
    if (addsKey) checkAgreement(keyName, fieldOf(out.bytes, keyName, start) ?? key, key, bound.template.keys[0].byText);
  }

  private replace(start: number, document: Buffer): void {
    this.out.length = start;
    this.out.copy(document);
  }

  node(term: number, field: Field, omitted?: Omitted): number {
    const { out, subjects } = this;
    // The check of the embedding subject did not cover this node if it is a copy of a named one.
    const damage =
      this.damaged < 0 ? undefined : reasonOfDamage(subjects.block, subjects.triplesOf(term), this.damaged);
    if (damage !== undefined) throw new BadValue(damage);
    this.checkGraph(term);
    const { variants } = field.inner();
    const variant = variants.length > 0 ? this.variantOf(term, field.inner()) : -1;
    const inner = variant < 0 ? field.inner() : variants[variant];
    const hasClasses = field.classes.length > 0 || omitted?.type !== undefined;
    const isImplied = hasClasses
      ? (type: string) => type === omitted?.type || field.classes.some(({ iri }) => iri === type)
      : undefined;
    let properties = this.properties.read(term, this.scoped(term, inner), isImplied);
    if (omitted?.triple !== undefined) {
      for (const property of properties)
        property.triples = property.triples.filter((triple) => triple !== omitted.triple);
      properties = properties.filter(({ triples }) => triples.length > 0);
    }
    const start = this.open();
    if (variant >= 0) out.element(VARIANT_KEY, toValue(variant));
    if (!subjects.isEmbedded(term) && !omitted?.id) {
      const { idField, template } = inner;
      const node = this.nodeText(term);
      const key = template?.keyOf(node);
      if (template && key) this.addKey(template.key, key, properties);
      else if (idField) out.element(idField.key, stringValue(idField.resolver.spellings(node, false)[0]));
      else this.count('id', field);
    }
    this.writeAll(properties, 0);
    return this.close(start, T.document);
  }

  open(): number {
    this.checkDepth();
    this.depth++;
    return this.out.open();
  }

  close(start: number, type: number): number {
    this.depth--;
    this.out.close(start);
    return type;
  }

  checkDepth(): void {
    if (this.depth < LIMITS.documentDepth) return;
    throw new BadValue(
      `its document would be nested over ${LIMITS.documentDepth} levels deep, which MongoDB refuses. Give inner nodes IRIs.`,
    );
  }

  /** Returns the index of the variant that suits a node best, or -1. Its classes count first, and then the fields that it fills. */
  private variantOf(term: number, base: Shape): number {
    const { subjects, textOf } = this;
    const types = subjects.typesOf(term).map(textOf);
    const predicates = [...subjects.triplesOf(term)].map((triple) => textOf(subjects.block.predicate(triple)));
    const classWeight = predicates.length + 1;
    const scores = base.variants.map((variant) => {
      const filled = predicates.filter(
        (predicate) => declaresPredicate(variant, predicate) && !declaresPredicate(base, predicate),
      ).length;
      if (variant.types.every(({ iri }) => types.includes(iri))) return variant.types.length * classWeight + filled;
      return types.length > 0 ? -1 : filled;
    });
    return Math.max(...scores) > 0 ? scores.indexOf(Math.max(...scores)) : -1;
  }

  /** Records the graphs of a subject's statements in the document that starts at `start`. */
  private addGraphs(start: number, { shape, isInferred }: BoundClass): void {
    const { out, subjects, root } = this;
    const taken = isInferred ? undefined : [GRAPH_KEY, PARTS_KEY].find((key) => fieldOf(out.bytes, key, start));
    if (taken)
      throw new BadValue('this key holds graph names in its collection. Store the property under another.').within(
        taken,
      );
    const nameOf = (node: number): string => this.nodeText(subjects.graphOf(node));
    const parts = subjects.partsOf(root).map((part) => [nameOf(part), part] as const);
    if (parts.length > 0 && !isInferred) throw inSeveralGraphs(ONE_GRAPH);
    out.length--; // Reopens the document by dropping its closing byte.
    if (subjects.graphOf(root) >= 0) out.element(GRAPH_KEY, stringValue(nameOf(root)));
    if (parts.length > 0) {
      const [element, array] = [out.key(PARTS_KEY), this.open()];
      parts
        .sort(([a], [b]) => compareText(a, b))
        .forEach(([name, part], index) => {
          const [item, object] = [out.key(index), this.open()];
          this.writeAll(this.properties.read(part, shape), 0);
          out.element(GRAPH_KEY, stringValue(name));
          out.setType(item, this.close(object, T.document));
        });
      out.setType(element, this.close(array, T.array));
    }
    out.close(start);
  }

  checkGraph(node: number): void {
    const { subjects } = this;
    if (!this.placer.plan.catalog.keepsGraphs || subjects.isEmbedded(node) || subjects.triplesOf(node).length === 0)
      return;
    if (subjects.partsOf(node).length > 0 || subjects.graphOf(node) !== subjects.graphOf(this.root))
      throw inSeveralGraphs(ONE_GRAPH);
  }

  unmapped(predicate: string, count: number): void {
    if (this.isTrying || isGraphMark(predicate)) return;
    const { plan, vocabulary } = this.placer;
    const isOfSeveralClasses = this.depth === 1 && this.classes.length > 1;
    if (isOfSeveralClasses && this.classes.some(({ shape }) => shape.fieldsFor(predicate).length > 0)) return;
    if (predicate.startsWith('^') && vocabulary.forward.has(predicate.slice(1))) return;
    if (plan.settings.unmapped !== 'error') return this.pending.add('unmapped', predicate, count);
    throw new BadValue(`the model does not name <${predicate}>. Add it, or pass --unmapped skip or keep.`);
  }

  /** The shape that a node's classes give it. */
  private scoped(term: number, shape: Shape): Shape {
    if (!shape.hasTypeScopes || !shape.idField || !shape.withTypes) return shape;
    const { resolver } = shape.idField;
    return shape.withTypes(
      this.subjects.typesOf(term).map((type) => resolver.spellings(this.properties.textOf(type), true)[0]),
    );
  }

  private takeStatedId(properties: Property[]): Value | undefined {
    const index = properties.findIndex(({ field }) => field.key === '_id' && field.nest.length === 0);
    if (index < 0 || properties[index].field.accepts[0]?.includes(':repeat:')) return undefined;
    const { out } = this;
    const [{ field, triples }] = properties.splice(index, 1);
    const start = out.length;
    const id = { type: this.fields.write(field, triples), bytes: Buffer.from(out.written(start)) };
    out.length = start;
    return id;
  }

  /** Writes the key that an IRI holds, unless the node states it too. */
  private addKey(name: string, key: Value, properties: Property[]): void {
    if (!properties.some(({ field }) => field.key === name)) this.out.element(name, key);
  }

  /** Stores a subject's IRI as an alias, if neither the `_id` nor an id field gives it back. */
  private addAlias(start: number, { bound, node }: Placement, id: Value): void {
    const { aliasField, shape } = bound;
    if (!bound.definition || bound.idField || bound.identity.nodeOf(id) === node) return;
    if (!aliasField) return this.pending.add('id', `${bound.collection}._id`);
    const alias = stringValue(aliasField.resolver.spellings(node, false)[0]);
    const addition = documentValue([[aliasField.key, aliasField.depth === 0 ? alias : arrayValue([alias])]]);
    this.replace(start, mergeDocuments(this.out.written(start), addition.bytes, shape));
  }

  /** Writes what a computed field states, for its step to compare. A value that cannot even be cast disagrees. */
  private writeUnstored(field: Field, triples: number[]): void {
    const values = triples.flatMap((triple) => {
      const value = this.tryOut(() => this.fields.write(field, [triple]));
      return value instanceof BadValue ? (this.countAt('unstored', field.definition?.name ?? field.key), []) : [value];
    });
    if (values.length > 0) this.out.element(field.key, arrayValue(values));
  }

  /** `level` counts the nests that are open. */
  private writeAll(properties: Property[], level: number): void {
    const { out } = this;
    let nests: Map<string, Property[]> | undefined;
    for (const property of properties) {
      const { field, triples } = property;
      if (field.isDiscarded) this.writeUnstored(field, triples);
      else if (field.nest.length > level) pushTo((nests ??= new Map()), field.nest[level], property);
      else {
        try {
          const taken = field.intake ? this.intake.choose(field, field.intake, triples) : triples;
          out.setType(out.key(field.keyBytes), taken.length > 0 ? this.fields.write(field, taken) : SKIPPED.type);
        } catch (error) {
          throw error instanceof BadValue ? error.under([...field.nest, field.key].join('.')) : error;
        }
      }
    }
    if (!nests) return;
    for (const [key, nested] of nests) {
      const element = out.key(key);
      const start = this.open();
      this.writeAll(nested, level + 1);
      out.setType(element, this.close(start, T.document));
    }
  }
}

/** The `_id` that the IRI holds comes first, and then one that the subject states. */
function chooseId(placement: Placement, shape: Shape, stated: Value | undefined): Value {
  const isInIri = placement.key && placement.bound.template.key === '_id';
  const id = stated && !isInIri ? stated : idOf(placement, shape);
  if (stated) checkAgreement('_id', stated, id, placement.bound.template.keys.at(0)?.byText);
  if (NO_ID_TYPES.includes(id.type))
    throw new BadValue(`MongoDB takes no ${typeName(id.type)} as an _id. Use another key.`);
  return id;
}

function checkAgreement(name: string, stated: Value, fromIri: Value, byText = false): void {
  if (byText ? spell(stated).text === spell(fromIri).text : sortKey(stated) === sortKey(fromIri)) return;
  throw new BadValue(
    `it is stated as ${describeId(stated)}, but the IRI holds ${describeId(fromIri)}. Make them agree.`,
  ).within(name);
}
