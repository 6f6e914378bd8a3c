import { UsageError } from '../base/errors.js';
import { withoutPacking } from '../io/packed/pack.js';
import { didYouMean } from '../base/suggest.js';

interface FormatInfo {
  title: string;
  extensions: string[];
  mediaType: string;
  namedGraphs: boolean;
}

export const FORMATS = {
  nquads: { title: 'N-Quads', extensions: ['nq'], mediaType: 'application/n-quads', namedGraphs: true },
  ntriples: { title: 'N-Triples', extensions: ['nt'], mediaType: 'application/n-triples', namedGraphs: false },
  turtle: { title: 'Turtle', extensions: ['ttl'], mediaType: 'text/turtle', namedGraphs: false },
  trig: { title: 'TriG', extensions: ['trig'], mediaType: 'application/trig', namedGraphs: true },
  jsonld: { title: 'JSON-LD', extensions: ['jsonld', 'json'], mediaType: 'application/ld+json', namedGraphs: true },
  ndjsonld: {
    title: 'ND-JSON-LD',
    extensions: ['ndjson', 'jsonl'],
    mediaType: 'application/x-ld+ndjson',
    namedGraphs: true,
  },
  rdfxml: { title: 'RDF/XML', extensions: ['rdf', 'xml'], mediaType: 'application/rdf+xml', namedGraphs: false },
} satisfies Record<string, FormatInfo>;

export type Format = keyof typeof FORMATS;

export function formatNames(where: (info: FormatInfo) => boolean = () => true): Format[] {
  return (Object.keys(FORMATS) as Format[]).filter((format) => where(FORMATS[format]));
}

export function hasQuadPerLine(format: Format): boolean {
  return format === 'nquads' || format === 'ntriples';
}

export function lookUpFormat(word: string): Format | undefined {
  const lower = word.toLowerCase();
  const bare = lower.replace(/[-./]/g, '');
  return formatNames().find(
    (name) => name === bare || FORMATS[name].extensions.includes(bare) || FORMATS[name].mediaType === lower,
  );
}

/** Takes a name, an extension or a media type. */
export function parseFormat(word: string): Format {
  const format = lookUpFormat(word);
  if (format) return format;
  throw new UsageError(
    `unknown format "${word}".${didYouMean(word, formatNames())} The formats are ${formatNames().join(', ')}.`,
  );
}

export function formatOfPath(path: string): Format | undefined {
  const extension = /\.(\w+)$/.exec(withoutPacking(path))?.[1];
  return extension ? lookUpFormat(extension) : undefined;
}

export function chooseOutputFormat(
  requested: string | undefined,
  destination: unknown,
  fallback: Format = 'nquads',
): Format {
  if (requested) return parseFormat(requested);
  return (typeof destination === 'string' && formatOfPath(destination)) || fallback;
}

const TERM = '(?:<[^>\\s]*>|_:\\S+)';
const LINE_START = new RegExp(`^\\s*${TERM}\\s*<[^>\\s]*>\\s*`);
const QUAD = new RegExp(
  `${LINE_START.source}(?:${TERM}|"(?:[^"\\\\]|\\\\.)*"(?:\\^\\^<[^>]*>|@[\\w-]+)?)\\s*${TERM}\\s*\\.`,
);
const NODE = '(?:<[a-zA-Z][\\w+.-]*:[^>\\s]*>|_:\\S+)';
const TRIPLE = new RegExp(`^${NODE} ${NODE} (?:${NODE}|"(?:[^"\\\\]|\\\\.)*"(?:\\^\\^${NODE}|@[\\w-]+)?) ?\\.\\s*$`);
const LINES_TO_BE_SURE = 10;

const XML_START = /^<(\?xml\s|!--\s|!DOCTYPE\s|[\w.:-]+\s+[\w.:-]+\s*=\s*["'])/;

/** Finds the syntax from the start of a file. The extension's syntax, `named`, holds unless it cannot be right. */
export function sniffFormat(head: string, named: Format | undefined, expectsBadLines = false): Format {
  const text = head.replace(/^(\s*#[^\n\r]*)*\s*/, '');
  if (XML_START.test(text)) return 'rdfxml';
  const isNamedTurtle = named === 'turtle' || named === 'trig';
  const isJson = /^(\[\s*)*\{\s*"/.test(text) || (/^[[\]{},\s]+$/.test(text) && !isNamedTurtle);
  if (isJson) return named === 'ndjsonld' ? named : 'jsonld';
  if (/^(@prefix|@base|prefix|base)\s/i.test(text)) return isNamedTurtle ? named : 'trig';
  const lines = text.split(/[\r\n]+/).filter((line) => /^\s*[^#\s]/.test(line));
  if (isNamedTurtle) return lines.length > 0 && QUAD.test(lines[0]) ? 'nquads' : named;
  const hasQuads = lines.some((line) => QUAD.test(line));
  if (named === 'nquads' || named === 'ntriples') return hasQuads ? 'nquads' : named;
  // The parser that the extension asks for can best explain what is wrong with such a text.
  if (named && startsLikeNoStatement(text)) return named;
  return hasQuads || arePlainTriples(lines, expectsBadLines) ? 'nquads' : 'trig';
}

function startsLikeNoStatement(text: string): boolean {
  if (/^[[{]|^<[\w:]+>\s*</.test(text)) return !LINE_START.test(text);
  return /^[^<([{]/.test(text) && !/^[\w.-]*:/.test(text);
}

/** The TriG parser reads N-Triples too, but the line parser is quicker and can skip a bad line. */
function arePlainTriples(lines: string[], expectsBadLines: boolean): boolean {
  const plain = lines.filter((line) => TRIPLE.test(line)).length;
  return expectsBadLines ? plain * 2 >= lines.length : plain >= Math.max(LINES_TO_BE_SURE, lines.length - 1);
}
