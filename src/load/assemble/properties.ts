import { pushTo } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { compareText, sortFew } from '../../base/order.js';
import type { Subjects } from '../../graph/subjects.js';
import { ALIAS, keysWorthKeeping, type Field, type Shape } from '../../mapping/shape.js';
import { BLANK, isGraphMark, LANGUAGE } from '../../rdf/blocks/block.js';
import { OWL_SAME_AS, RDF_JSON, XSD_STRING } from '../../rdf/vocabulary.js';
import type { Iri } from '../../rdf/write/writer.js';
import { REPEATED_FIELD, xsd } from '../../values/terms.js';
import { isNumeric } from '../../values/types.js';
import { inBestLanguage, languageRank } from './languages.js';

/** A field, and the triples that fill it. */
export interface Property {
  field: Field;
  triples: number[];
  rank: number;
}

/** One key of a shape. Several predicates may lead to it, so it remembers the latest node that filled it. */
interface Target {
  field: Field;
  /** Its place in the model, or -1, which sorts last. */
  rank: number;
  node: number;
  property?: Property;
}

interface Targets {
  shape: Shape;
  byPredicate: Map<number, Target[]>;
  byKey: Map<string, Target>;
  /** The most statements that one node had. */
  widest: number;
}

function noTargets(shape: Shape): Targets {
  return { shape, byPredicate: new Map(), byKey: new Map(), widest: 0 };
}

export interface PropertyHooks {
  unmapped(predicate: string, count: number): void;
  foreign(predicate: string, count: number): void;
}

/** Sorts the statements of a node into the fields of a shape. */
export class PropertyReader {
  readonly textOf: (term: number) => string;
  private readonly shapes = new Map<Shape, Targets>();
  private latest?: Targets;
  private node = 0;

  constructor(
    private readonly subjects: Subjects,
    private readonly hooks: PropertyHooks,
  ) {
    const texts = new Map<number, string>();
    this.textOf = (term) => texts.get(term) ?? texts.set(term, subjects.block.text(term)).get(term)!;
  }

  /** `isImplied` says which classes the model accounts for, besides those of the shape. */
  read(node: number, shape: Shape, isImplied?: (type: string) => boolean): Property[] {
    const { subjects } = this;
    const { block, order } = subjects;
    const properties: Property[] = [];
    const known = this.targetsOf(shape);
    known.widest = Math.max(known.widest, subjects.ends[node] - subjects.starts[node]);
    if (known.byKey.size > keysWorthKeeping(known.widest)) Object.assign(known, noTargets(shape));
    this.node++;
    let shared: [Target[], number[]][] | undefined;
    for (let at = subjects.starts[node], end = subjects.ends[node]; at < end;) {
      const predicate = block.predicate(order[at]);
      let triples = [order[at++]];
      while (at < end && block.predicate(order[at]) === predicate) triples.push(order[at++]);
      if (subjects.isType(predicate)) {
        const isKnown = (type: string): boolean => shape.impliedTypes.has(type) || isImplied?.(type) === true;
        triples = triples.filter((triple) => block.isLiteral(triple) || !isKnown(this.textOf(block.object(triple))));
        if (triples.length === 0) continue;
      }
      const targets = known.byPredicate.get(predicate) ?? this.lookUp(known, predicate);
      if (targets.length === 0)
        this.hooks.unmapped(this.textOf(predicate).replace(new RegExp(`^${ALIAS}$`), OWL_SAME_AS), triples.length);
      else if (targets.length === 1 && !shape.choosesByValue) this.fill(targets[0], triples, properties);
      else if (!shape.choosesByValue) (shared ??= []).push([targets, triples]);
      else
        for (const triple of triples) this.fill(this.choose(known, targets, triple), [triple], properties, predicate);
    }
    if (shared) for (const [targets, triples] of shared) this.share(known, targets, triples, properties);
    if (shape.declared.length > 0) this.chooseLanguages(properties);
    if (shape.keyOrder === 'model') sortFew(properties, (a, b) => (a.rank >>> 0) - (b.rank >>> 0));
    // Sorted, so that the order of the input does not show.
    if (shape.keyOrder === 'alphabet') sortFew(properties, (a, b) => compareText(a.field.key, b.field.key));
    return properties;
  }

  private chooseLanguages(properties: Property[]): void {
    const { block } = this.subjects;
    for (let index = properties.length - 1; index >= 0; index--) {
      const { field, triples } = properties[index];
      const taken = field.languages && inBestLanguage(field.languages, block, triples);
      if (!taken || taken.length === triples.length) continue;
      this.hooks.unmapped(this.textOf(block.predicate(triples[0])), triples.length - taken.length);
      if (taken.length > 0) properties[index].triples = taken;
      else properties.splice(index, 1);
    }
  }

  private targetsOf(shape: Shape): Targets {
    if (this.latest?.shape === shape) return this.latest;
    if (!this.shapes.has(shape)) this.shapes.set(shape, noTargets(shape));
    return (this.latest = this.shapes.get(shape)!);
  }

  private lookUp(known: Targets, predicate: number): Target[] {
    const iri = this.subjects.block.text(predicate);
    const targets = (isGraphMark(iri) ? [] : known.shape.fieldsFor(iri)).map((field) =>
      this.targetFor(known, field, iri.startsWith(REPEATED_FIELD) ? iri : ''),
    );
    known.byPredicate.set(predicate, targets);
    return targets;
  }

  private targetFor({ shape, byKey }: Targets, field: Field, occurrence = ''): Target {
    const name = occurrence || field.nest.length > 0 ? [occurrence, ...field.nest, field.key].join('\0') : field.key;
    let target = byKey.get(name);
    if (!target)
      byKey.set(name, (target = { field, rank: shape.declared.indexOf(field), node: 0, property: undefined }));
    return target;
  }

  /** `predicate` is given when its triples come one by one, and so are known to differ. */
  private fill(target: Target, triples: number[], properties: Property[], predicate = -1): void {
    const { field, rank } = target;
    if (field.traits.keepsBytes && field.key === field.accepts[0]) this.hooks.foreign(field.key, triples.length);
    if (target.node !== this.node) {
      target.node = this.node;
      properties.push((target.property = { field, triples, rank }));
      return;
    }
    // The view `all` states each value under several predicates.
    const { subjects } = this;
    const earlier = target.property!.triples;
    const seen =
      subjects.block.predicate(earlier[0]) === predicate
        ? undefined
        : new Set(earlier.map((triple) => subjects.objectKey(triple)));
    for (const triple of triples) if (!seen?.has(subjects.objectKey(triple))) earlier.push(triple);
  }

  /** Deals out the values of a predicate that several fields take, but for those that another predicate has placed. */
  private share(known: Targets, targets: Target[], triples: number[], properties: Property[]): void {
    const { subjects } = this;
    const filled = targets.flatMap(({ node, property }) => (node === this.node ? property!.triples : []));
    const placed = new Set(filled.map((triple) => subjects.objectKey(triple)));
    const dealt = new Map<Target, number[]>();
    for (const triple of triples)
      if (!placed.has(subjects.objectKey(triple))) pushTo(dealt, this.choose(known, targets, triple), triple);
    for (const [target, own] of dealt) this.fill(target, own, properties);
  }

  private choose(known: Targets, targets: Target[], triple: number): Target {
    let [best, bestFit] = [targets[0], -1];
    for (const target of targets) {
      const fit = targets.length === 1 && !isChoosy(target.field) ? 1 : this.fit(target.field, triple);
      if (fit > bestFit) [best, bestFit] = [target, fit];
    }
    if (bestFit > 0 || !known.shape.choosesByValue) return best;
    // As in compaction, a value that no term can hold stands under the whole IRI.
    const field = known.shape.field(this.textOf(this.subjects.block.predicate(triple)).replace(/^\^/, ''));
    if (best.field.isReverse || isChoosy(field))
      throw new BadValue('this term cannot hold such a value. Mend the context.').within(best.field.key);
    return this.targetFor(known, field);
  }

  /** How well a field suits a value: 0 if it cannot hold it at all. */
  private fit(field: Field, triple: number): number {
    const { block } = this.subjects;
    const items = field.keyword ? undefined : this.subjects.arrayItems(triple);
    if (items && !isChoosy(field))
      return (field.container === 'list' ? 20 : 0) + (items.length > 0 ? this.itemFit(field, items[0]) : 1);
    if (field.keyword) return block.isLiteral(triple) || this.subjects.isEmbedded(block.object(triple)) ? 0 : 10;
    const fit = this.itemFit(field, triple);
    return fit > 0 && field.container !== 'list' ? 10 + fit : fit;
  }

  private hasClasses(node: number, { classes }: Field): boolean {
    const types = this.subjects.typesOf(node).map(this.textOf);
    return classes.length > 0 && classes.every(({ iri }) => types.includes(iri));
  }

  private itemFit(field: Field, triple: number): number {
    const { block } = this.subjects;
    const object = block.object(triple);
    if (field.claims && !block.has(object, BLANK)) {
      const isOfKind = block.isLiteral(triple) !== (field.holdsIris || field.type === 'Object');
      return isOfKind && field.claims(block.isLiteral(triple) ? block.value(triple) : this.textOf(object))
        ? field.model?.stored?.value?.keys.length
          ? 2
          : 7
        : 1;
    }
    const isPlain = !field.coercion && !field.holdsIris && !field.ref && field.type !== 'Object';
    if (field.map === 'id' || field.map === 'type')
      return block.isLiteral(triple) || this.subjects.listItems(triple) ? 0 : 4;
    if (!block.isLiteral(triple)) {
      if (isChoosy(field)) return 0;
      if (block.has(object, BLANK) && field.type === 'Object') return this.hasClasses(object, field) ? 6 : 5;
      return field.holdsIris || field.ref
        ? 4
        : field.type === 'Object' || (isPlain && !field.language && (field.type ?? 'Mixed') === 'Mixed')
          ? 3
          : 1;
    }
    const kind = this.textOf(object);
    if (field.coercion === '@json') return kind === RDF_JSON ? 5 : 0;
    if (field.map === 'language') return block.has(object, LANGUAGE) ? 4 : kind === XSD_STRING ? 2 : 0;
    if (field.languages && block.has(object, LANGUAGE) && languageRank(field.languages, kind) < Infinity)
      return 4.5 + 1 / (2 + languageRank(field.languages, kind));
    if (block.has(object, LANGUAGE))
      return field.language?.toLowerCase() === kind.toLowerCase() ? 5 : isPlain && !field.language ? 3 : 1;
    if ((field.coercion as Iri | undefined)?.iri === kind) return 5;
    if (!isPlain || (field.language && kind === XSD_STRING)) return 1;
    const isNumber = [xsd.integer, xsd.long, xsd.double, xsd.decimal].some(({ iri }) => iri === kind);
    return (kind === XSD_STRING) === (field.type === 'String') && isNumber === isNumeric(field.type) ? 4 : 3;
  }
}

/** Whether there are values that a field has no way to hold. */
function isChoosy(field: Field): boolean {
  return field.keyword !== undefined || (field.map ?? 'index') !== 'index' || field.coercion === '@json';
}
