import { attempt } from '../base/errors.js';
import { asDocument } from '../bson/literal.js';
import { toRelaxedJson } from '../bson/relaxed-json.js';
import { shownOf, type Published } from '../mapping/published/shown.js';
import { writeTriples, type Triple } from '../rdf/triples.js';
import { CURSOR, type Call } from './call.js';
import { openCursor, pagingOf } from './data/cursor.js';
import { Describer } from './data/describer.js';
import { termReply } from './descriptions.js';
import { Matches } from './fragments/matches.js';
import { preferredType, replyOf, type View } from './http/negotiate.js';
import { Problem, type Reply } from './http/problem.js';
import { MAX_LIMIT } from './options.js';
import { neighboursOf } from './pages/neighbours.js';
import { graphPage, missingPage, problemPage } from './pages/pages.js';
import { present } from './present.js';

/** What `dump` writes for some documents, or their stored fields. Returns undefined if it would reject them. */
export async function renderDocuments(
  call: Call,
  view: View,
  documents: Published[],
): Promise<string | Buffer | undefined> {
  const { plan } = call.dataset;
  const describer = Describer.of(call.dataset);
  if (view !== 'json' && view !== 'html') return describer.text(documents, view);
  if (view === 'json') {
    for (const document of documents)
      if (await describer.accepts(document)) return toRelaxedJson(asDocument(await shownOf(plan, document)));
    return undefined;
  }
  const described = await Promise.all(documents.map((document) => describer.triples(document)));
  const first = documents[described.findIndex(Boolean)];
  if (!first) return undefined;
  const subject = call.dataset.nodeOf(first.writers[0], first.bytes);
  const triples = described.flatMap((own) => own ?? []);
  return graphPage(call, {
    subject,
    triples,
    neighbours: subject === undefined ? undefined : await neighboursOf(call, subject, triples),
    jsonLd: String(await describer.text(documents, 'jsonld')),
  });
}

/** The IRIs that a request may mean. A client encodes what is not ASCII, and sends no fragment. */
export function irisOf({ path, query, target, dataset }: Call): string[] {
  if (path === '/resource') {
    const iri = query.get('iri');
    if (!iri) throw Problem.ofField(400, 'iri', 'it is missing. Give the IRI to describe.');
    return [iri];
  }
  const { plan, fragments } = dataset;
  if (!/[?%]/.test(target) && fragments.length === 0) return [plan.settings.base + path];
  const rest = target
    .slice(path.length + 1)
    .split('&')
    .filter((part) => part && !/^(format|%40from|@from)=/.test(part));
  const sent = [
    plan.settings.base + path,
    ...(rest.length > 0 ? [`${plan.settings.base}${path}?${rest.join('&')}`] : []),
  ];
  const spelled = sent.flatMap((iri) => [iri, iri.replace(/(%[89a-f][\da-f])+/gi, decoded)]);

  return [...new Set(spelled.flatMap((iri) => [iri, ...fragments.map((fragment) => iri + fragment)]))];
}

function decoded(text: string): string {
  try {
    return text.includes('%') ? decodeURIComponent(text) : text;
  } catch {
    return text;
  }
}

/** The documents that a request names. One whose IRI is spelled exactly so comes before any other. */
export async function documentsOf(call: Call): Promise<Published[]> {
  const { dataset } = call;
  const iris = irisOf(call);
  const named = await dataset.named(iris, decoded);
  if (named.length < 2) return named;
  const nodeOf = ({ writers, bytes }: Published): string | undefined => dataset.nodeOf(writers[0], bytes);
  const best = iris.find((iri) => named.some((document) => nodeOf(document) === iri)) ?? nodeOf(named[0]);
  return named.filter((document) => nodeOf(document) === best);
}

/** A document, else a node inside some, else a term of the model. Returns undefined if it is none of those. */
export async function getResource(call: Call): Promise<Reply | undefined> {
  const view = call.view();
  const documents = await documentsOf(call);
  const body = documents.length > 0 ? await renderDocuments(call, view, documents) : undefined;
  if (body !== undefined) return replyOf(view, body);
  const iris = irisOf(call);
  for (const iri of iris) {
    const reply = termReply(call, view, iri) ?? (await nodeReply(call, view, iri));
    if (reply) return reply;
  }
  return undefined;
}

/** Describes an embedded node. The answer has pages, because many documents may hold the same node. */
async function nodeReply(call: Call, view: View, iri: string): Promise<Reply | undefined> {
  const { dataset, query } = call;
  const describer = Describer.of(dataset);
  const from = openCursor(dataset, dataset.collections, query.get(CURSOR));
  const page = await new Matches(dataset, [iri], true).page(from, MAX_LIMIT);
  if (page.items.length === 0 && !page.next) return undefined;
  const dumped = page.items.map(
    (triple) => triple.map((term) => (term === iri ? term : describer.asDumped(term))) as Triple,
  );
  return present(call, view, {
    names: describer.names,
    write: (writer) => writeTriples(writer, dumped),
    ...pagingOf(call, dataset.collections, page),
  });
}

/** A 404 page with links to follow, for a visitor with a browser. Programs get the usual problem. */
export function missingReply(call: Call): Reply | undefined {
  if (call.view() !== 'html') return undefined;
  return refusal(404, missingPage(call, irisOf(call)[0]));
}

/** A problem as a page for a browser, and as JSON for any other client. */
export function problemReply(call: Call | undefined, problem: Problem): Reply {
  const { status, message, about } = problem;
  const isBrowser =
    call &&
    attempt(() => preferredType(call.request.headers.accept, ['application/json', 'text/html'])) === 'text/html';
  return isBrowser ? refusal(status, problemPage(call, status, message), about.headers) : problem.toReply();
}

function refusal(status: number, page: string, more?: Record<string, string>): Reply {
  const { headers, body } = replyOf('html', page, more);
  delete headers.ETag;
  return { status, headers, body };
}
