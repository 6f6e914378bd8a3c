const UCS = '\\u00A0-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFEF\\u{10000}-\\u{DFFFD}\\u{E1000}-\\u{EFFFD}';
const PLAIN = `\\w\\-.~!$&'()*+,;=%${UCS}`;
const AUTHORITY = `(?:[${PLAIN}:]*@)?(?:\\[[0-9A-Fa-f.]*:[0-9A-Fa-f:.]+\\]|[${PLAIN}]*)(?::\\d*)?`;
const PATH = `[${PLAIN}:@/]*`;
/** RFC 3987, but for the digits after `%`. */
const IRI = new RegExp(
  `^[A-Za-z][A-Za-z0-9+.-]*:(?://${AUTHORITY}(?:/${PATH})?|(?!//)${PATH})` +
    `(?:\\?[${PLAIN}:@/?\\uE000-\\uF8FF]*)?(?:#[${PLAIN}:@/?]*)?$`,
  'u',
);

/** Most are of this form, which is several times quicker to test. */
const PLAIN_WEB_IRI = /^https?:\/\/[\w.-]+\/[\w.~/%:-]*$/;

/** An absolute IRI that a strict parser accepts. */
export function isValidIri(text: string): boolean {
  return (PLAIN_WEB_IRI.test(text) || IRI.test(text)) && !(text.includes('%') && /%(?![0-9A-Fa-f]{2})/.test(text));
}

/** An absolute IRI that the grammar of N-Quads accepts: what was loaded can be dumped again. */
export function isWritableIri(text: string): boolean {
  return /^[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*$/.test(text);
}

export function hasScheme(text: string): boolean {
  return /^[A-Za-z][A-Za-z0-9+.-]*:/.test(text);
}

const ALNUM = '[a-z0-9]';
const PRIVATE_USE = `x(?:-${ALNUM}{1,8})+`;
const LANGUAGE_TAG = new RegExp(
  `^(?:(?:[a-z]{2,3}(?:-[a-z]{3}){0,3}|[a-z]{4,8})(?:-[a-z]{4})?(?:-(?:[a-z]{2}|\\d{3}))?` +
    `(?:-(?:${ALNUM}{5,8}|\\d${ALNUM}{3}))*(?:-[0-9a-wyz](?:-${ALNUM}{2,8})+)*(?:-${PRIVATE_USE})?|${PRIVATE_USE})$`,
  'i',
);

/** A well-formed BCP 47 tag. */
export function isValidLanguage(tag: string): boolean {
  return LANGUAGE_TAG.test(tag);
}

/** A tag that the grammar of N-Quads accepts. */
export function isWritableLanguage(tag: string): boolean {
  return /^[a-z]+(-[a-z0-9]+)*$/i.test(tag);
}

/** A tag in the usual case of BCP 47, as in `zh-Hant-TW`. All that follows a single letter is in lower case. */
export function inUsualCase(tag: string): string {
  const lower = tag.toLowerCase();
  if (!lower.includes('-')) return lower;
  const subtags = lower.split('-');
  for (let at = 1; at < subtags.length && subtags[at - 1].length > 1; at++) {
    const subtag = subtags[at];
    if (subtag.length === 2) subtags[at] = subtag.toUpperCase();
    else if (subtag.length === 4) subtags[at] = subtag[0].toUpperCase() + subtag.slice(1);
  }
  return subtags.join('-');
}

/** What follows the last `/`, `#` or `:`, ignoring any at the very end. */
export function localName(iri: string): string {
  let end = iri.length;
  while (end > 0 && '/#:'.includes(iri[end - 1])) end--;
  let start = end;
  while (start > 0 && !'/#:'.includes(iri[start - 1])) start--;
  return iri.slice(start, end);
}

/** Where `--skolem` puts blank nodes. */
export function genidPrefix(base: string): string {
  return `${base}/.well-known/genid/`;
}

const IRI_PARTS = /^([A-Za-z][A-Za-z0-9+.-]*:)?(\/\/[^/?#]*)?([^?#]*)(\?[^#]*)?(#[^]*)?$/;

/** Resolves a reference that has no scheme, as RFC 3986 does. It checks and encodes nothing. */
export function resolveRelativeIri(reference: string, base: string): string {
  const [, , authority, path, query, fragment = ''] = IRI_PARTS.exec(reference)!;
  const [, scheme = '', baseAuthority = '', basePath, baseQuery = ''] = IRI_PARTS.exec(base)!;
  if (!authority && !path) return scheme + baseAuthority + basePath + (query ?? baseQuery) + fragment;
  const folder = basePath.slice(0, basePath.lastIndexOf('/') + 1) || (baseAuthority && '/');
  const whole = authority || path.startsWith('/') ? path : folder + path;
  return scheme + (authority ?? baseAuthority) + withoutDotSegments(whole) + (query ?? '') + fragment;
}

function withoutDotSegments(path: string): string {
  if (!/(^|\/)\.\.?(\/|$)/.test(path)) return path;
  const segments = path.split('/');
  const kept: string[] = [];
  for (const [index, segment] of segments.entries()) {
    if (segment === '..' && kept.length > (path.startsWith('/') ? 1 : 0)) kept.pop();
    if (segment !== '.' && segment !== '..') kept.push(segment);
    else if (index === segments.length - 1) kept.push('');
  }
  return kept.join('/');
}
