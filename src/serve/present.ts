import { BadValue } from '../base/errors.js';
import { TripleCollector, type Triple } from '../rdf/triples.js';
import { textOf } from '../rdf/write/create-writer.js';
import type { Names, RdfWriter } from '../rdf/write/writer.js';
import { CURSOR, type Call } from './call.js';
import type { Paging } from './data/cursor.js';
import { replyOf, type View } from './http/negotiate.js';
import { unwritable, type Reply } from './http/problem.js';
import { graphPage } from './pages/pages.js';

/** A graph that is not simply some documents. */
export interface Graph extends Paging {
  title?: string;
  names: Names;
  write(writer: RdfWriter): void;
  /** What a page for people shows. Default: all that is written. */
  triples?: Triple[];
}

/** The `Link` header of a page. The first page does not link to itself. */
export function pageLinks(call: Call, { next, previous: prev }: Paging): Record<string, string> | undefined {
  const links = Object.entries({ next, prev, first: call.query.has(CURSOR) ? call.urlWith(CURSOR) : undefined });
  const Link = links
    .flatMap(([relation, url]) => (url === undefined ? [] : [`<${url}>; rel="${relation}"`]))
    .join(', ');
  return Link === '' ? undefined : { Link };
}

/** A graph has no stored fields, so its JSON is JSON-LD. */
export function present(call: Call, view: View, { title, names, write, triples, ...paging }: Graph): Reply {
  let text: string;
  try {
    text = textOf(view === 'json' || view === 'html' ? 'jsonld' : view, names, write);
  } catch (error) {
    throw error instanceof BadValue ? unwritable(error.message) : error;
  }
  if (view !== 'html') return replyOf(view, text, pageLinks(call, paging));
  const collector = new TripleCollector();
  if (!triples) write(collector);
  return replyOf(
    view,
    graphPage(call, { title, triples: triples ?? collector.triples, jsonLd: text, ...paging }),
    pageLinks(call, paging),
  );
}
