import { hash } from 'node:crypto';
import Negotiator from 'negotiator';
import { formatNames, FORMATS, lookUpFormat, type Format } from '../../rdf/formats.js';
import { Problem, type Reply } from './problem.js';

/** A syntax of RDF, the published fields as they are stored, or a page for people. */
export type View = Format | 'json' | 'html';

/** The default comes first. */
export const VIEWS: View[] = [
  'jsonld',
  'json',
  'html',
  'turtle',
  ...formatNames().filter((name) => name !== 'jsonld' && name !== 'turtle'),
];

export function mediaTypeOf(view: View): string {
  if (view === 'json') return 'application/json';
  return view === 'html' ? 'text/html' : FORMATS[view].mediaType;
}

/** `format` is the parameter of that name, which wins over `Accept`. */
export function chooseView(accept: string | undefined, format: string | null, views = VIEWS): View {
  if (format !== null) {
    const named = format === 'json' || format === 'html' ? format : lookUpFormat(format);
    if (named && views.includes(named)) return named;
    throw Problem.ofField(named ? 406 : 400, 'format', `it takes one of ${views.join(', ')}.`);
  }
  const types = views.map(mediaTypeOf);
  const chosen = preferredType(accept, types);
  if (chosen) return views[types.indexOf(chosen)];
  throw new Problem(406, `Accept names none of ${types.join(', ')}.`);
}

/** The one of some media types that `Accept` prefers. The first is the default. */
export function preferredType(accept: string | undefined, types: string[]): string | undefined {
  if (!accept || accept === '*/*') return types[0];
  // Parameters such as profile and charset are dropped, since they would keep a type from matching.
  const plain = accept.replace(/;\s*(?!q=)[\w-]+=("[^"]*"|[^;,]*)/gi, '');
  return types.includes(plain) ? plain : new Negotiator({ headers: { accept: plain } }).mediaType(types);
}

export function contentTypeOf(mediaType: string): string {
  return mediaType.startsWith('text/') ? `${mediaType}; charset=utf-8` : mediaType;
}

/** The tag ends with its view, so that a write can check it against the view that the client read. */
export function entityTag(view: View, body: string | Buffer): string {
  return `"${hash('sha256', body, 'base64url').slice(0, 22)}.${view}"`;
}

export function tagsIn(header: string): string[] {
  return header.match(/\*|(W\/)?"[^"]*"/g) ?? [];
}

export function replyOf(view: View, body: string | Buffer, headers?: Record<string, string>): Reply {
  return {
    headers: {
      'Content-Type': contentTypeOf(mediaTypeOf(view)),
      ETag: entityTag(view, body),
      ...(view === 'html' && {
        'Content-Security-Policy': "default-src 'none'; style-src 'unsafe-inline'; img-src data:",
      }),
      ...headers,
    },
    body,
  };
}
