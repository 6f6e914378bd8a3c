import { pushTo } from '../../base/collections.js';
import { BadValue } from '../../base/errors.js';
import { compareText, sortFew } from '../../base/order.js';
import type { Subjects } from '../../graph/subjects.js';
import { ALIAS, keysWorthKeeping, type Field, type Shape } from '../../mapping/shape.js';
import { isGraphMark } from '../../rdf/blocks/block.js';
import { OWL_SAME_AS } from '../../rdf/vocabulary.js';
import { REPEATED_FIELD } from '../../values/terms.js';
import { FitRanker, isChoosy } from './fit.js';
import { inBestLanguage } from './languages.js';

/** A field, and the triples that fill it. */
export interface Property {
  field: Field;
  triples: number[];
  rank: number;
}

/** One key of a shape. Several predicates may lead to it, so it remembers the latest node that filled it. */
interface Target {
  field: Field;
  /** The field's place in the model, or -1, which sorts last. */
  rank: number;
  /** Whether its key is the IRI of a predicate from outside the direct mapping. */
  isForeign: boolean;
  /** `property` belongs to the node with this number. */
  nodeNumber: number;
  property: Property;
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
  private nodeNumber = 0;
  private readonly fits: FitRanker;

  constructor(
    private readonly subjects: Subjects,
    private readonly hooks: PropertyHooks,
  ) {
    this.textOf = subjects.block.memo((text) => text);
    this.fits = new FitRanker(subjects, this.textOf);
  }

  /** `isImplied` says which classes the model accounts for, besides those of the shape. */
  read(node: number, shape: Shape, isImplied?: (type: string) => boolean): Property[] {
    const { subjects } = this;
    const { block, order } = subjects;
    const properties: Property[] = [];
    const known = this.targetsOf(shape);
    known.widest = Math.max(known.widest, subjects.ends[node] - subjects.starts[node]);
    if (known.byKey.size > keysWorthKeeping(known.widest)) Object.assign(known, noTargets(shape));
    this.nodeNumber++;
    let shared: [Target[], number[]][] | undefined;
    for (let at = subjects.starts[node], end = subjects.ends[node]; at < end;) {
      const predicate = block.predicate(order[at]);
      let triples = [order[at++]];
      while (at < end && block.predicate(order[at]) === predicate) triples.push(order[at++]);
      if (subjects.isType(predicate)) triples = this.withoutImplied(triples, shape, isImplied);
      if (triples.length === 0) continue;
      const targets = known.byPredicate.get(predicate) ?? this.lookUp(known, predicate);
      if (targets.length === 0)
        this.hooks.unmapped(this.textOf(predicate) === ALIAS ? OWL_SAME_AS : this.textOf(predicate), triples.length);
      else if (targets.length === 1 && !shape.choosesByValue) this.fill(targets[0], triples, properties);
      else if (!shape.choosesByValue) (shared ??= []).push([targets, triples]);
      else
        for (const triple of triples) this.fill(this.choose(known, targets, triple), [triple], properties, predicate);
    }
    if (shared) for (const [targets, triples] of shared) this.share(known, targets, triples, properties);
    if (shape.declared.length > 0) this.chooseLanguages(properties);
    if (shape.keyOrder === 'model') sortFew(properties, (a, b) => (a.rank >>> 0) - (b.rank >>> 0));
    if (shape.keyOrder === 'alphabet') sortFew(properties, (a, b) => compareText(a.field.key, b.field.key));
    return properties;
  }

  private withoutImplied(types: number[], shape: Shape, isImplied?: (type: string) => boolean): number[] {
    const { block } = this.subjects;
    const kept: number[] = [];
    for (const triple of types) {
      const type = block.isLiteral(triple) ? undefined : this.textOf(block.object(triple));
      if (type === undefined || !(shape.impliedTypes.has(type) || isImplied?.(type))) kept.push(triple);
    }
    return kept;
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
    let known = this.shapes.get(shape);
    if (!known) this.shapes.set(shape, (known = noTargets(shape)));
    return (this.latest = known);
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
    if (target) return target;
    const rank = shape.declared.indexOf(field);
    const isForeign = field.traits.keepsBytes && field.key === field.accepts[0];
    byKey.set(name, (target = { field, rank, isForeign, nodeNumber: 0, property: { field, triples: [], rank } }));
    return target;
  }

  /** `predicate` is given when its triples come one by one, and so are known to differ. */
  private fill(target: Target, triples: number[], properties: Property[], predicate = -1): void {
    const { field, rank } = target;
    if (target.isForeign) this.hooks.foreign(field.key, triples.length);
    if (target.nodeNumber !== this.nodeNumber) {
      target.nodeNumber = this.nodeNumber;
      properties.push((target.property = { field, triples, rank }));
      return;
    }
    // The view `all` states each value under several predicates.
    const { subjects } = this;
    const earlier = target.property.triples;
    const seen =
      subjects.block.predicate(earlier[0]) === predicate
        ? undefined
        : new Set(earlier.map((triple) => subjects.objectKey(triple)));
    for (const triple of triples) if (!seen?.has(subjects.objectKey(triple))) earlier.push(triple);
  }

  /** Divides the values of a predicate among the fields that take it. Skips a value that another predicate has placed. */
  private share(known: Targets, targets: Target[], triples: number[], properties: Property[]): void {
    const { subjects } = this;
    const filled = targets.flatMap(({ nodeNumber, property }) =>
      nodeNumber === this.nodeNumber ? property.triples : [],
    );
    const placed = new Set(filled.map((triple) => subjects.objectKey(triple)));
    const dealt = new Map<Target, number[]>();
    for (const triple of triples)
      if (!placed.has(subjects.objectKey(triple))) pushTo(dealt, this.choose(known, targets, triple), triple);
    for (const [target, portion] of dealt) this.fill(target, portion, properties);
  }

  private choose(known: Targets, targets: Target[], triple: number): Target {
    if (targets.length === 1 && !isChoosy(targets[0].field)) return targets[0];
    let [best, bestRank] = [targets[0], 0];
    for (const target of targets) {
      const rank = this.fits.rank(target.field, triple);
      if (rank > bestRank) [best, bestRank] = [target, rank];
    }
    if (bestRank > 0 || !known.shape.choosesByValue) return best;
    // As in compaction, a value that no term can hold stands under the whole IRI.
    const field = known.shape.field(this.textOf(this.subjects.block.predicate(triple)).replace(/^\^/, ''));
    if (best.field.isReverse || isChoosy(field))
      throw new BadValue('this term cannot hold such a value. Mend the context.').within(best.field.key);
    return this.targetFor(known, field);
  }
}
