import { patternOfText } from '../base/patterns.js';
import { idIn } from '../load/ids.js';
import { rulesOf, type TripleRule } from '../mapping/rules/triple-rules.js';
import { allOf, ANY, anyOf, at, ofClass, type Condition } from '../mapping/search/conditions.js';
import { literalParts } from '../rdf/triples.js';
import { CURSOR, type Call } from './call.js';
import { openCursor, sealCursor, type Cursor } from './data/cursor.js';
import { Describer } from './data/describer.js';
import { SEARCH_MS } from './fragments/matches.js';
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
  const { hits, cursor } = patterns.length > 0 ? await pageOfHits(call, patterns, from) : { hits: [] };
  const next = cursor && call.urlWith(CURSOR, sealCursor(dataset, dataset.collections, cursor));
  return replyOf(view, view === 'json' ? JSON.stringify(hits) : searchPage(call, hits, next), pageLinks(call, next));
}

/** The server's search only chooses documents. A hit must have the words in a label that is published. */
async function pageOfHits(
  { dataset, site }: Call,
  patterns: string[],
  from: Cursor,
): Promise<{ hits: Hit[]; cursor?: Cursor }> {
  const { plan, collections } = dataset;
  const expressions = patterns.map((pattern) => new RegExp(pattern, 'iu'));
  const deadline = performance.now() + SEARCH_MS;
  const hits: Hit[] = [];
  for (let { part, id } = from; part < collections.length; part++, id = undefined) {
    const filter = anyOf(
      plan.classesOf(collections[part]).map((bound) => {
        const rules = rulesOf(plan, bound).rules.filter(
          ({ subject }) => subject.kind === 'document' || subject.kind === 'any',
        );
        return allOf(anyOf(rules.map((rule) => labelledWith(rule, patterns))), ofClass(bound));
      }),
    );
    for await (const documents of filter ? dataset.scan(collections[part], filter, id, site.pageSize + 1) : [])
      for (const document of documents) {
        const cursor = { part, id: idIn(document.bytes) };
        if (performance.now() > deadline && document !== documents[0]) return { hits, cursor };
        const nodes = document.writers.map((bound) => dataset.nodeOf(bound, document.bytes));
        const found = ((await Describer.of(dataset).triples(document)) ?? []).flatMap(([iri, predicate, object]) => {
          const label = nodes.includes(iri) && labelRank(predicate) >= 0 ? literalParts(object)?.text : undefined;
          return label !== undefined && expressions.every((expression) => expression.test(label))
            ? [{ iri, label }]
            : [];
        });
        if (found.length > 0 && hits.length === site.pageSize) return { hits, cursor };
        hits.push(...found.slice(0, 1));
      }
  }
  return { hits };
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
