import { EventEmitter } from 'node:events';
import { BadValue, DataError, excerpt } from '../../base/errors.js';
import libraries from '../../base/libraries.cjs';
import { LIMITS, megabytes } from '../../base/limits.js';
import { bracketed } from '../blocks/bad-terms.js';
import { FORMATS, type Format } from '../formats.js';
import { hasScheme } from '../iri.js';
import type { OnPrefix } from '../prefixes.js';
import { blankNode, namedNode, type TermLike } from '../term.js';

export type OnQuad = (subject: TermLike, predicate: TermLike, object: TermLike, graph?: TermLike) => void;

/** Text goes in, piece by piece; a fault is thrown as a DataError. */
export interface TextParser {
  write(text: string): void;
  end(): void;
}

export interface BaseOptions {
  baseIri: string;
  /** Hears of each relative IRI that was resolved against `baseIri`, rather than a base in the file. */
  onRelativeIri?: () => void;
  /** Hears of each prefix that the file declares. */
  onPrefix?: OnPrefix;
}

/** What a parser must know to take a file up between two statements. */
export interface Continuation {
  /** The prefixes and the base so far, as one line of Turtle. */
  declarations: string;
  /** Keeps the unlabelled blank nodes of each parser apart. */
  piece: number;
  line: number;
}

export const FILE_START: Continuation = { declarations: '', piece: 0, line: 1 };

/** The parts of N3.Parser that it has no option for. The version is pinned, and tests cover each use. */
interface Parser {
  parse(
    input: EventEmitter,
    onQuad: (error?: Error & { context?: { line: number } }, quad?: Quad) => void,
    onPrefix: (name: string, iri: TermLike) => void,
  ): void;
  _resolveIRI(iri: string): string | null;
  _resolveRelativeIRI(iri: string): string | null;
  _setBase(iri: string): void;
  _lexer: { _input?: string | null; _line: number; _unescapedIri: RegExp; _langcode: RegExp };
  _contextStack: unknown[];
}

interface Quad extends TermLike {
  subject: TermLike;
  predicate: TermLike;
  object: TermLike;
  graph: TermLike;
}

const DEFAULT_GRAPH: TermLike = { termType: 'DefaultGraph', value: '' };

/** Lighter than N3's own terms, and it keeps the case of language tags. */
function createFactory(piece: number): object {
  let anonymous = 0;
  return {
    namedNode,
    // No label in a file has a space.
    blankNode: (value = `${piece} ${anonymous++}`) => blankNode(value),
    variable: (value: string): TermLike => ({ termType: 'Variable', value }),
    defaultGraph: () => DEFAULT_GRAPH,
    literal: (value: string, kind?: string | TermLike): TermLike => {
      if (typeof kind === 'string') return { termType: 'Literal', value, language: kind, datatype: undefined };
      if (kind?.termType === 'NamedNode') return { termType: 'Literal', value, language: '', datatype: kind };
      return kind
        ? { ...kind, termType: 'Literal', value }
        : { termType: 'Literal', value, language: '', datatype: undefined };
    },
    quad: (subject: TermLike, predicate: TermLike, object: TermLike, graph: TermLike): Quad => ({
      termType: 'Quad',
      value: '',
      subject,
      predicate,
      object,
      graph,
    }),
  };
}

type ParserClass = new (options: object) => Parser;
let N3Parser: ParserClass | undefined;

export function createN3Parser(
  format: Format,
  file: string,
  onQuad: OnQuad,
  base?: BaseOptions,
  after = FILE_START,
): TextParser & { continuation(): Continuation } {
  // The package's index would load its store and reasoner too.
  N3Parser ??= (libraries.n3Parser() as { default: ParserClass }).default;
  const { title } = FORMATS[format];
  // With no prefix, a label means the same node in every parser of one file.
  const parser = new N3Parser({
    format: title,
    baseIRI: base?.baseIri,
    factory: createFactory(after.piece),
    blankNodePrefix: '',
  });
  const declared = new Map<string, string>();
  watchBase(parser, base?.onRelativeIri, (iri) => declared.set('@base', iri));
  admitBadTerms(parser);
  const input = new EventEmitter();
  const fail = (detail: string, line = parser._lexer._line): never => {
    throw new DataError(detail, { file, line: after.line - 1 + line });
  };
  parser.parse(
    input,
    (error, quad) => {
      if (error) {
        const problem = excerpt(error.message.replace(/ on line \d+\.$/, ''), 160);
        fail(
          `syntax error in ${title}: ${problem}. Mend it, or name another syntax with --format.`,
          error.context?.line,
        );
      }
      try {
        if (quad) onQuad(quad.subject, quad.predicate, quad.object, quad.graph);
      } catch (thrown) {
        throw thrown instanceof BadValue ? fail(thrown.message) : thrown;
      }
    },
    (name, iri) => {
      declared.set(`@prefix ${name}:`, iri.value);
      base?.onPrefix?.(name, iri.value);
    },
  );
  if (after.declarations) input.emit('data', after.declarations);
  return {
    write(text) {
      input.emit('data', text);
      if ((parser._lexer._input?.length ?? 0) > LIMITS.term) {
        fail(`a term here is longer than ${megabytes(LIMITS.term)}. Is a closing quote missing?`);
      }
      if (parser._contextStack.length > LIMITS.turtleNesting) {
        fail(`brackets are nested more than ${LIMITS.turtleNesting} levels deep. Give the nodes labels.`);
      }
    },
    end: () => void input.emit('end'),
    continuation: () => ({
      declarations: [...declared].map(([directive, iri]) => `${directive} ${bracketed(iri)} . `).join(''),
      piece: after.piece + 1,
      line: after.line - 1 + parser._lexer._line,
    }),
  };
}

const ANY_IRI = /<([^<>\r\n]*)>[ \t]*/y;
/** A tag may be followed at once by a blank node's label. */
const ANY_TAG = /@([a-z0-9]+(?:[-_][a-z0-9]+)*)(?![a-z0-9]|_(?!:)|$)/iy;

/** Lets bad IRIs and language tags through to the collector, so that one of them does not end the file. */
function admitBadTerms(parser: Parser): void {
  const resolve = parser._resolveIRI;
  parser._lexer._unescapedIri = ANY_IRI;
  parser._lexer._langcode = ANY_TAG;
  parser._resolveIRI = (spelled) => {
    const iri = spelled.includes('\\') ? unescapedIri(spelled) : spelled;
    // A space before a scheme must not make a relative IRI of it.
    if (iri.charCodeAt(0) <= 0x20 && hasScheme(iri.trimStart())) return iri;
    return resolve.call(parser, iri) ?? iri;
  };
}

function unescapedIri(spelled: string): string {
  return spelled.replace(/\\(?:u[\dA-Fa-f]{4}|U00(?:0[\dA-Fa-f]|10)[\dA-Fa-f]{4})/g, (escape) =>
    String.fromCodePoint(parseInt(escape.slice(2), 16)),
  );
}

function watchBase(parser: Parser, onRelativeIri: BaseOptions['onRelativeIri'], onBase: (iri: string) => void): void {
  const resolve = parser._resolveRelativeIRI;
  const setBase = parser._setBase;
  parser._resolveRelativeIRI = (iri) => {
    onRelativeIri?.();
    return resolve.call(parser, iri);
  };
  parser._setBase = (iri) => {
    parser._resolveRelativeIRI = resolve;
    onBase(iri);
    setBase.call(parser, iri);
  };
}
