import { UsageError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import type { Destination } from '../io/output.js';
import { withoutPacking } from '../io/packed/pack.js';
import { formatNames, lookUpFormat, type Format } from '../rdf/formats.js';
import type { Names } from '../rdf/write/writer.js';
import type { PreparedQuery } from './engine.js';
import { hasRows, isResultFormat, RESULT_FORMATS, resultBytes, type ResultFormat } from './results.js';
import { tableText } from './table.js';

/* Chooses how a result is written, from `--format`, the name of the output file and the form of the query. */

const ROW_FORMATS = ['table', ...Object.keys(RESULT_FORMATS)];
const W3C_EXTENSIONS = new Map<string, ResultFormat>([
  ['srj', 'json'],
  ['srx', 'xml'],
]);

function lookUpResultFormat(word: string): ResultFormat | undefined {
  return isResultFormat(word) ? word : W3C_EXTENSIONS.get(word);
}

function isKnown(word: string): boolean {
  return word === 'table' || Boolean(lookUpResultFormat(word) ?? lookUpFormat(word));
}

/** The word for the format that the user asked for, if any. What `json` and `xml` mean depends on the query. */
export function askedFormat(format: string | undefined, out: Destination): string | undefined {
  if (format !== undefined) {
    if (isKnown(format.toLowerCase())) return format.toLowerCase();
    const known = [...ROW_FORMATS, ...formatNames()];
    throw new UsageError(
      `unknown format "${format}".${didYouMean(format, known)} The formats are ${known.join(', ')}.`,
    );
  }
  if (typeof out !== 'string') return 'isTTY' in out && out.isTTY ? 'table' : undefined;
  const extension = /\.(\w+)$/.exec(withoutPacking(out))?.[1].toLowerCase();
  return extension && isKnown(extension) ? extension : undefined;
}

/** Throws at once if the format does not suit the query, so that no output is opened. */
export function outputOf(
  query: PreparedQuery,
  asked: string | undefined,
  names: Names,
): AsyncIterable<Buffer | string> {
  return asked === 'table' ? tableOf(query) : resultBytes(query, formatFor(query, asked), names);
}

function formatFor({ form }: PreparedQuery, asked: string | undefined): ResultFormat | Format {
  const format = form === 'graph' ? lookUpFormat(asked ?? 'nquads') : lookUpResultFormat(asked ?? 'tsv');
  if (format) return format;
  const [subject, fitting] =
    form === 'graph'
      ? ['CONSTRUCT and DESCRIBE give a graph', formatNames()]
      : ['SELECT and ASK give no graph', ROW_FORMATS];
  throw new UsageError(`${subject}, so the result cannot be written as ${asked}. Use one of ${fitting.join(', ')}.`);
}

async function* tableOf(query: PreparedQuery): AsyncGenerator<string> {
  if (query.form === 'ask') yield `${await hasRows(query)}\n`;
  else yield* tableText(query.form === 'graph' ? ['subject', 'predicate', 'object'] : query.variables, query.rows());
}
