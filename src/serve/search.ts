import { patternOfText } from '../base/patterns.js';
import { rulesOf, type TripleRule } from '../mapping/rules/triple-rules.js';
import { allOf, ANY, anyOf, at, ofClass, type Condition } from '../mapping/search/conditions.js';
import type { BoundClass } from '../mapping/shape.js';
import { literalParts } from '../rdf/triples.js';
import { CURSOR, type Call } from './call.js';
import { openCursor, pagingOf, type Cursor } from './data/cursor.js';
import { Describer } from './data/describer.js';
import { Room } from './data/page-size.js';
import { pageFrom, SEARCH_MS, walk, type Walked } from './data/walk.js';
import { replyOf } from './http/negotiate.js';
import type { Reply } from './http/problem.js';
import { LABEL_NAMES, labelRank } from './pages/labels.js';
import { searchPage, type Hit } from './pages/pages.js';
import { pageLinks } from './present.js';

const MOST_WORDS = 10;

/** The documents that have a label with all the words of `q`, in any language and letter case. */
export async function getSearch(call: Call): Promise<Reply> {
  const { dataset, query } = call;
  const view = call.view(['html', 'json']);
  const words = (query.get('q') ?? '').match(/[^\s\0]{1,200}/gu)?.slice(0, MOST_WORDS) ?? [];
  const patterns = words.map(patternOfText);
  const from = openCursor(dataset, dataset.collections, query.get(CURSOR));
  const page = pageFrom(from, patterns.length > 0 ? await walkHits(call, patterns, from) : { items: [] });
  const paging = pagingOf(call, dataset.collections, page);
  const text = view === 'json' ? JSON.stringify(page.items) : searchPage(call, page.items, paging);
  return replyOf(view, text, pageLinks(call, paging));
}

/** The server's search only chooses documents. A hit must have the words in a label that is published. */
function walkHits({ dataset, site }: Call, patterns: string[], from: Cursor): Promise<Walked<Hit>> {
  const { plan, collections } = dataset;
  const expressions = patterns.map((pattern) => new RegExp(pattern, 'iu'));
  const selects = (bound: BoundClass): Condition => {
    const rules = rulesOf(plan, bound).rules.filter(
      ({ subject }) => subject.kind === 'document' || subject.kind === 'any',
    );
    return allOf(anyOf(rules.map((rule) => labelledWith(rule, patterns))), ofClass(bound));
  };
  return walk(dataset, from, new Room<Hit>(site.pageSize, ({ label }) => label.length), {
    collections,
    filterFor: (collection) => anyOf(plan.classesOf(collection).map(selects)),
    firstBatch: site.pageSize + 1,
    deadline: performance.now() + SEARCH_MS,
    async itemsOf(document) {
      const nodes = document.writers.map((bound) => dataset.nodeOf(bound, document.bytes));
      for (const [iri, predicate, object] of (await Describer.of(dataset).triples(document)) ?? []) {
        const label = nodes.includes(iri) && labelRank(predicate) >= 0 ? literalParts(object)?.text : undefined;
        if (label !== undefined && expressions.every((expression) => expression.test(label))) return [{ iri, label }];
      }
      return [];
    },
  });
}

/** Selects the documents to which a rule may give a label with some words. */
function labelledWith({ predicate, object, from: { path } }: TripleRule, patterns: string[]): Condition {
  const holding = (own: string[] | undefined): Condition =>
    anyOf([
      allOf(...patterns.map(($regex) => at(own, { $regex, $options: 'i' }))),
      // A language map, or any other value that is not plain text, is judged by its triples alone.
      at(own, { $type: ['object', 'array', 'number', 'date', 'bool', 'objectId'] }),
    ]);
  if (predicate.kind === 'key') return anyOf(LABEL_NAMES.map((name) => holding(path && [...path, name])));
  if (predicate.kind !== 'constant') return ANY;
  if (!predicate.iris.some((iri) => labelRank(iri) >= 0)) return undefined;
  return 'field' in object && object.field.definition?.isConverted ? ANY : holding(path);
}
