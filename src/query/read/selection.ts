import { pushTo } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { nodeOfDocument } from '../../mapping/links/references.js';
import { linkOf } from '../../mapping/rules/definition.js';
import { allOf, ANY, anyOf, anyOfMany, ofClass, type Condition } from '../../mapping/search/conditions.js';
import type { Sought } from '../../mapping/search/field-search.js';
import { namedBy } from '../../mapping/search/naming.js';
import { Narrower } from '../../mapping/search/narrow.js';
import { fieldsReadBy } from '../../mapping/search/projection.js';
import { literalParts, type TermText } from '../../rdf/triples.js';
import { isSlot, type Demand, type Position } from '../algebra/operator.js';
import type { QueryData } from './data.js';
import { mayAnchor, type Candidate, type Sourced, type Star } from './stars.js';

/* Which documents are read for a star, and which of their fields. */

export interface Selection {
  collection: string;
  /** Selects at least the documents that have a match. */
  filter: NonNullable<Condition>;
  /** The top-level fields to read. Absent if whole documents are needed. */
  fields?: string[];
  /** Documents that have the same value at this path give the same matches. */
  sameBy?: string[];
}

/** Keys are sent to the server if they are this few, or if they are at most `KEY_SHARE` of a collection's documents. */
const FEW_KEYS = 200;
const KEY_SHARE = 0.05;
const MOST_KEYS = 20_000;

export function collectionsOf({ patterns }: Star): string[] {
  const [first, ...rest] = patterns.map(({ candidates }) => new Set(candidates.map(({ bound }) => bound.collection)));
  return [...first].filter((collection) => rest.every((own) => own.has(collection)));
}

/** Returns undefined if no document of the collection can match. `targets` are what `linkTargetsOf` gives. */
export function selectionOf(
  data: QueryData,
  star: Star,
  collection: string,
  { keys }: Demand,
  targets?: Targets,
): Selection | undefined {
  const { indexed } = data.statistics.get(collection) ?? {};
  const searched = new Set<Position>();
  const conditions: Condition[] = [];
  const used: Candidate[] = [];
  for (const sourced of star.patterns) {
    const { pattern, anchor } = sourced;
    const anchors = termsAt(pattern[anchor], keys);
    const candidates = sourced.candidates.filter(
      (candidate) =>
        candidate.bound.collection === collection && (!anchors || mayAnchor(data, candidate, anchor, anchors)),
    );
    // A variable's keys are searched for once, in the first pattern that has it.
    const [subjects, objects] = [pattern[0], pattern[2]].map((position) => {
      const isRepeat = isSlot(position) && searched.has(position);
      searched.add(position);
      return isRepeat ? undefined : searchable(data, collection, termsAt(position, keys));
    });
    const canSearchObjects = targets !== undefined || hiddenTargetsOf(candidates).length === 0;
    const search = { subjects, objects: canSearchObjects ? objects : undefined, targets, indexed };
    conditions.push(anyOf(candidates.map((candidate) => conditionOf(data, sourced, candidate, search))));
    used.push(...candidates);
  }
  const filter = allOf(...conditions);
  return filter && { collection, filter, fields: fieldsReadBy(data.plan, used), sameBy: sameByOf(data, star, used) };
}

function termsAt(position: Position, keys: Demand['keys']): ReadonlySet<TermText> | undefined {
  return isSlot(position) ? keys.get(position) : new Set([position]);
}

/** The terms, if a search for them is likely to be quicker than reading the whole collection. */
function searchable(
  { statistics }: QueryData,
  collection: string,
  terms: ReadonlySet<TermText> | undefined,
): TermText[] | undefined {
  const { documents = 0, indexed } = statistics.get(collection) ?? {};
  const most = indexed ? Math.min(MOST_KEYS, Math.max(FEW_KEYS, documents * KEY_SHARE)) : 1;
  return terms && terms.size <= most ? [...terms] : undefined;
}

/** Stored documents, by their IRIs. */
type Targets = Map<TermText, Sought['documents']>;

interface Search {
  subjects?: TermText[];
  objects?: TermText[];
  targets?: Targets;
  indexed?: ReadonlySet<string>;
}

function conditionOf({ plan }: QueryData, { pattern }: Sourced, { bound, rule }: Candidate, search: Search): Condition {
  const narrower = new Narrower(plan, bound, search.indexed);
  const sought = (terms: TermText[]): Sought[] =>
    terms.map((text) => ({ text, literal: literalParts(text), documents: search.targets?.get(text) ?? [] }));
  return allOf(
    narrower.pattern(rule, undefined, isSlot(pattern[1]) ? undefined : pattern[1]),
    search.subjects ? narrower.giving(rule, 'subject', sought(search.subjects)) : ANY,
    search.objects ? narrower.giving(rule, 'object', sought(search.objects)) : ANY,
    ofClass(bound),
  );
}

/** The classes that some candidates link to by a key that the targets' IRIs do not show. */
function hiddenTargetsOf(candidates: Candidate[]): string[] {
  const targets = candidates.flatMap(({ rule: { object } }) =>
    'field' in object ? (linkOf(object.field.definition)?.targets ?? []) : [],
  );
  return [...new Set(targets.filter(({ isKeyHidden }) => isKeyHidden).map(({ className }) => className))];
}

/** The documents that the objects of a star name, where only they can tell which keys to search for. */
export async function linkTargetsOf(
  data: QueryData,
  { patterns }: Star,
  collection: string,
  { keys }: Demand,
): Promise<Targets> {
  const targets: Targets = new Map();
  for (const { pattern, candidates } of patterns) {
    const terms = searchable(data, collection, termsAt(pattern[2], keys)) ?? [];
    for (const className of hiddenTargetsOf(candidates.filter(({ bound }) => bound.collection === collection)))
      await addNamed(targets, data, className, terms);
  }
  return targets;
}

async function addNamed(
  targets: Targets,
  { plan, source }: QueryData,
  className: string,
  iris: TermText[],
): Promise<void> {
  const target = plan.classNamed(className);
  const { collection, definition } = target;
  const family = plan.familyOf(plan.rootOf(target));
  const filter = anyOfMany(family.flatMap((bound) => iris.map((iri) => namedBy(bound, iri, plan.settings.genid))));
  if (!filter || !source.collections.some(({ name }) => name === collection)) return;
  const options = definition.pipeline ? { pipeline: definition.pipeline.stages } : { filter: toValue(filter) };
  for await (const { documents } of source.read(collection, options))
    for (const bytes of documents)
      for (const iri of new Set(family.flatMap((bound) => unlessBad(() => nodeOfDocument(bound, bytes)) ?? [])))
        pushTo(targets, iri, { collection, bytes });
}

function sameByOf({ plan }: QueryData, { mayRepeat }: Star, [first, ...rest]: Candidate[]): string[] | undefined {
  const isAlone = mayRepeat && rest.length === 0 && plan.classesOf(first.bound.collection).length === 1;
  // A field of a shared object may give a blank node, and each document has one of its own.
  if (!isAlone || !(first.rule.shared?.isValueNode || first.rule.object.kind === 'constant')) return undefined;
  const { filters, keepsGraphs, definition } = first.bound;
  const isPlain = !plan.settings.strict && !filters?.length && !keepsGraphs && !definition?.mayRepeat;
  return isPlain && (plan.settings.view.graph ?? 'none') === 'none' ? first.rule.shared?.by : undefined;
}
