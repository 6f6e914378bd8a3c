import { pushTo } from '../../base/collections.js';
import { templateOf } from '../../mapping/rules/definition.js';
import { rulesOf, type TermRule, type TripleRule } from '../../mapping/rules/triple-rules.js';
import { Narrower } from '../../mapping/search/narrow.js';
import type { BoundClass } from '../../mapping/shape.js';
import { literalParts, type TermText } from '../../rdf/triples.js';
import { isSlot, type Position } from '../algebra/operator.js';
import type { QueryData } from './data.js';

/* Groups triple patterns into stars: patterns whose matches always lie in one document, so that one read finds them. */

export type TriplePattern = [subject: Position, predicate: Position, object: Position];

/** A rule of a class that may give the triples of a pattern. */
export interface Candidate {
  bound: BoundClass;
  rule: TripleRule;
}

export interface Sourced {
  pattern: TriplePattern;
  candidates: Candidate[];
  /** The position of the term that leads to the document: the subject, or the object of a reverse property. */
  anchor: 0 | 2;
}

export interface Star {
  patterns: Sourced[];
  /** Several documents may state one match. Such a star has a single pattern. */
  mayRepeat: boolean;
}

/** The nodes that a rule speaks of: those inside a document that have no IRI, or those whose IRIs start with some text. */
type Space = { isBlank: true; prefix?: undefined } | { isBlank?: false; prefix: string };

const ANYWHERE: Space = { prefix: '' };

export function starsOf(data: QueryData, patterns: TriplePattern[]): Star[] {
  const byAnchor = new Map<Position, Sourced[]>();
  for (const pattern of patterns) {
    const candidates = candidatesOf(data, pattern);
    const anchor = candidates.length > 0 && candidates.every(({ rule }) => rule.isReverse) ? 2 : 0;
    pushTo(byAnchor, pattern[anchor], { pattern, candidates, anchor });
  }
  const stars = [...byAnchor.values()].flatMap((all): Star[] => {
    const group = withoutStrangers(data, all);
    if (isLocal(data, group)) return [{ patterns: group, mayRepeat: false }];
    return group.map((one) => ({ patterns: [one], mayRepeat: !isLocal(data, [one]) }));
  });
  return withInnerNodes(stars);
}

/** The rules that may match a pattern. A subject or an object whose document must be looked up rules none out. */
export function candidatesOf({ plan, statistics }: QueryData, [, predicate, object]: TriplePattern): Candidate[] {
  const isPlain = !isSlot(object) && !object.startsWith(plan.settings.genid);
  const mayBeJoined = isPlain && !literalParts(object) && plan.joins.some(({ isKeyHidden }) => isKeyHidden);
  const sought = isPlain && !mayBeJoined ? { text: object, literal: literalParts(object), documents: [] } : undefined;
  const iri = isSlot(predicate) ? undefined : predicate;
  return [...statistics.keys()]
    .flatMap((collection) => plan.classesOf(collection))
    .flatMap((bound) => {
      const narrower = new Narrower(plan, bound);
      const mayMatch = (rule: TripleRule): boolean =>
        narrower.pattern(rule, undefined, iri, sought) !== undefined &&
        (!isPlain || rule.object.kind !== 'constant' || rule.object.iris.includes(object));
      return rulesOf(plan, bound)
        .rules.filter(mayMatch)
        .map((rule) => ({ bound, rule }));
    });
}

function anchorOf({ rule }: Candidate, anchor: 0 | 2): TermRule {
  return anchor === 0 ? rule.subject : rule.object;
}

function spaceOf({ statistics }: QueryData, candidate: Candidate, anchor: 0 | 2): Space {
  const [{ bound }, term] = [candidate, anchorOf(candidate, anchor)];
  if (term.kind === 'blank') return { isBlank: true };
  if (term.kind === 'document') {
    const isStored = bound.isInferred || bound.shape.idField || statistics.get(bound.collection)?.storesIris;
    return isStored ? ANYWHERE : { prefix: bound.template.prefix };
  }
  const { definition } = term.kind === 'value' ? term.field : {};
  const isNamedByTemplate = definition && !definition.object && definition.repeats === undefined;
  return { prefix: (isNamedByTemplate && templateOf(definition)?.prefix) || '' };
}

function overlaps(a: Space, b: Space): boolean {
  if (a.isBlank || b.isBlank) return !a.prefix && !b.prefix;
  return a.prefix.startsWith(b.prefix) || b.prefix.startsWith(a.prefix);
}

/** Whether one of some terms may be the anchor of a candidate's triples. Only an IRI is ruled out here. */
export function mayAnchor(data: QueryData, candidate: Candidate, anchor: 0 | 2, terms: Iterable<TermText>): boolean {
  const { prefix = '' } = spaceOf(data, candidate, anchor);
  const { genid } = data.plan.settings;
  for (const term of terms) if (term.startsWith(prefix) || term.startsWith('_:') || term.startsWith(genid)) return true;
  return false;
}

/** Drops the candidates whose nodes some other pattern of the group can say nothing of. Most classes drop out here. */
function withoutStrangers(data: QueryData, group: Sourced[]): Sourced[] {
  const spaces = group.map(({ candidates, anchor }) => candidates.map((candidate) => spaceOf(data, candidate, anchor)));
  return group.map((sourced, index) => ({
    ...sourced,
    candidates: sourced.candidates.filter((_, place) =>
      spaces.every((others) => others.some((other) => overlaps(spaces[index][place], other))),
    ),
  }));
}

/** Whether all that the patterns of a group match of one node is stated by one document. */
function isLocal(data: QueryData, group: Sourced[]): boolean {
  const owners = new Map<object, Space[]>();
  for (const { candidates, anchor } of group)
    for (const candidate of candidates) {
      const { bound, rule } = candidate;
      const term = anchorOf(candidate, anchor);
      const mayRepeat = term.kind === 'document' && (bound.shape.idField || bound.definition?.mayRepeat);
      if (rule.shared || (rule.isReverse && anchor === 0) || mayRepeat) return false;
      // An inner node that is not shared has no IRI, or one that names its document.
      if (term.kind === 'document') pushTo(owners, data.plan.rootOf(bound), spaceOf(data, candidate, anchor));
      else if (term.kind === 'value') pushTo(owners, term.field, spaceOf(data, candidate, anchor));
    }
  const all = [...owners.values()];
  return all.every((own, index) =>
    all
      .slice(0, index)
      .flat()
      .every((other) => !own.some((space) => overlaps(space, other))),
  );
}

/** A star about a blank node is merged into the star that leads to that node, since both lie in one document. */
function withInnerNodes(stars: Star[]): Star[] {
  for (const inner of stars) {
    const [{ pattern, anchor }] = inner.patterns;
    const isBlank = inner.patterns.some(
      (own) =>
        own.pattern[own.anchor] === pattern[anchor] &&
        own.candidates.every((one) => anchorOf(one, own.anchor).kind === 'blank'),
    );
    const leadsThere = (star: Star): boolean =>
      star !== inner && !star.mayRepeat && star.patterns.some((own) => own.pattern[2] === pattern[anchor]);
    const outer = isBlank && !inner.mayRepeat && isSlot(pattern[anchor]) ? stars.find(leadsThere) : undefined;
    if (!outer) continue;
    const merged = { patterns: [...outer.patterns, ...inner.patterns], mayRepeat: false };
    return withInnerNodes([merged, ...stars.filter((star) => star !== inner && star !== outer)]);
  }
  return stars;
}
