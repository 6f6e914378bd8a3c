import { setTimeout } from 'node:timers/promises';
import { getOrAdd } from '../../base/collections.js';
import { indexedPart } from '../../mapping/search/conditions.js';
import { hasScheme } from '../../rdf/iri.js';
import type { Triple } from '../../rdf/triples.js';
import { RDF_TYPE } from '../../rdf/vocabulary.js';
import type { Call } from '../call.js';
import type { Dataset } from '../data/dataset.js';
import { Describer } from '../data/describer.js';
import type { Page } from '../data/walk.js';
import { Matches } from '../fragments/matches.js';
import { problemOf } from '../http/problem.js';
import { labelAmong, languagesOf } from './labels.js';

/* What a document's page says of other documents. Each part has a time limit, so that a slow one holds up nothing else. */

export interface Neighbours {
  /** The labels of the documents that the page links to, by their IRIs. Absent if the search was too slow. */
  labels?: Map<string, string>;
  /** The first links to the document. An embedded node is replaced by its document. Absent if the search was too slow. */
  incoming?: { triples: Triple[]; hasMore: boolean; isPartial: boolean };
}

const PART_MS = 2000;
const MOST_INCOMING = 20;
const MOST_LABELS = 100;
/** A larger collection is searched for links only by an index. */
const MOST_SCANNED = 20_000;

export async function neighboursOf(call: Call, subject: string, triples: Triple[]): Promise<Neighbours> {
  const { dataset } = call;
  const describer = Describer.of(dataset);
  const page = await briefly(dataset, 'links', () => quickLinksTo(dataset, subject));
  const links = (page?.items ?? []).map(([from, predicate]): Triple => [
    describer.holderOf(from) ?? from,
    predicate,
    subject,
  ]);
  const targets = triples.filter(([, predicate]) => predicate !== RDF_TYPE).map(([, , object]) => object);
  // A loaded graph may describe its own classes and properties.
  const terms = dataset.classes.some(({ isInferred }) => isInferred)
    ? [...triples, ...links].map(([, predicate, object]) => (predicate === RDF_TYPE ? object : predicate))
    : [];
  const iris = [...new Set([...links.map(([from]) => from), ...targets, ...terms])].filter(
    (term) => hasScheme(term) && term !== subject && !describer.holderOf(term) && dataset.mayDescribe(term),
  );
  const labels = await briefly(dataset, 'labels', () => labelsOf(call, iris.slice(0, MOST_LABELS)));
  return { labels, incoming: page && { triples: links, hasMore: page.next !== undefined, isPartial: page.isPartial } };
}

/** The first links to a node that can be found without reading all of a large collection. */
async function quickLinksTo(dataset: Dataset, node: string): Promise<Page<Triple> & { isPartial: boolean }> {
  const statistics = await dataset.statistics();
  let isPartial = false;
  const page = await new Matches(dataset, [undefined, undefined, node]).page(
    { part: 0 },
    MOST_INCOMING,
    (collection, filter) => {
      const { documents = 0, indexed = new Set<string>() } = statistics.get(collection) ?? {};
      if (documents <= MOST_SCANNED) return filter;
      isPartial = true;
      return indexedPart(filter, indexed);
    },
  );
  return { ...page, isPartial };
}

/** The labels come from the documents' triples, so they show nothing that `dump` withholds. */
async function labelsOf(call: Call, iris: string[]): Promise<Map<string, string>> {
  const { dataset } = call;
  const [labels, languages] = [new Map<string, string>(), languagesOf(call)];
  for (const document of iris.length > 0 ? await dataset.named(iris) : []) {
    const triples = (await Describer.of(dataset).triples(document)) ?? [];
    for (const node of document.writers.flatMap((bound) => dataset.nodeOf(bound, document.bytes) ?? [])) {
      const label = labelAmong(
        triples.filter(([subject]) => subject === node),
        languages,
      );
      if (label !== undefined) labels.set(node, label);
    }
  }
  return labels;
}

/** By dataset, the parts that are still running after their time is up. */
const overdue = new WeakMap<Dataset, Set<string>>();

/** Returns undefined if the work fails or is slow. While it is overdue, no more of its kind is started, so it cannot pile up. */
async function briefly<Result>(
  dataset: Dataset,
  part: string,
  work: () => Promise<Result>,
): Promise<Result | undefined> {
  const late = getOrAdd(overdue, dataset, () => new Set());
  if (late.has(part)) return undefined;
  const running = work().catch((error) => void problemOf(error, dataset.warn));
  const result = await Promise.race([running, setTimeout(PART_MS, undefined, { ref: false })]);
  if (result === undefined) {
    late.add(part);
    void running.then(() => late.delete(part));
  }
  return result;
}
