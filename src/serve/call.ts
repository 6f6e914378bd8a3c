import type { IncomingMessage } from 'node:http';
import type { Dataset } from './data/dataset.js';
import { chooseView, type View } from './http/negotiate.js';
import type { Site } from './options.js';

/** The parameter that says where a page starts. */
export const CURSOR = '@from';

/** One request, and what it is answered from. */
export class Call {
  /** Below the root, and still encoded. */
  readonly path: string;
  readonly query: URLSearchParams;
  /** The path with its query, as it was sent. */
  readonly target: string;

  constructor(
    readonly request: IncomingMessage,
    /** The public URL of the root, with no slash at its end. */
    readonly root: string,
    readonly site: Site,
    readonly dataset: Dataset,
  ) {
    const target = (this.target = request.url ?? '/');
    const mark = target.indexOf('?');
    this.path = mark < 0 ? target : target.slice(0, mark);
    this.query = new URLSearchParams(mark < 0 ? undefined : target.slice(mark));
  }

  /** The URL that was asked for. Characters that an IRI cannot hold are encoded. */
  get url(): string {
    return this.root + this.target.replace(/[^\x21-\x7e]|[<>"{}|^`\\]|%(?![\da-f]{2})/gi, encodeURIComponent);
  }

  view(views?: View[]): View {
    return chooseView(this.request.headers.accept, this.query.get('format'), views);
  }

  /** The URL of this request with one parameter set, or removed if there is no `value`. */
  urlWith(name: string, value?: string): string {
    const query = new URLSearchParams(this.query);
    if (value === undefined) query.delete(name);
    else query.set(name, value);
    return this.url.split('?')[0] + (query.size > 0 ? `?${query}` : '');
  }

  /** The IRI that a URL of this server describes. Any other text stands for itself. */
  iriAt(url: string): string {
    if (!url.startsWith(`${this.root}/`)) return url;
    const target = url.slice(this.root.length);
    const named = target.startsWith('/resource?')
      ? new URLSearchParams(target.slice('/resource'.length)).get('iri')
      : null;
    return named ?? this.dataset.plan.settings.base + target;
  }

  /** Where this server describes an IRI. */
  linkTo(iri: string): string {
    const { base } = this.dataset.plan.settings;
    if (!iri.startsWith(`${base}/`)) return `${this.root}/resource?iri=${encodeURIComponent(iri)}`;
    return this.root + iri.slice(base.length).replace(/[^\x21-\x7e]+/g, encodeURIComponent);
  }
}
