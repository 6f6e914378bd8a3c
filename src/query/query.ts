import type * as Rdf from '@rdfjs/types';
import { UsageError } from '../base/errors.js';
import { startRun, type Warn } from '../base/hooks.js';
import libraries from '../base/libraries.cjs';
import { writeOutput, type Destination } from '../io/output.js';
import { checkOutputs } from '../io/overwrite.js';
import type { TermText } from '../rdf/triples.js';
import type { Names } from '../rdf/write/writer.js';
import type { Row } from './algebra/operator.js';
import type { PreparedQuery } from './engine.js';
import { checkQueryOptions, type QueryOptions } from './options.js';
import { askedFormat, outputOf } from './output.js';
import { hasRows } from './results.js';
import { isBlank, isLiteral, partsOfLiteral } from './terms.js';

/** A key for each selected variable, without its `?`. The value is undefined where the variable is not bound. */
export type QueryRow = Record<string, Rdf.NamedNode | Rdf.BlankNode | Rdf.Literal | undefined>;

/** Each method opens the source, runs the query and closes the source again. Leaving a loop early closes it too. */
export interface Query {
  /** The result of `SELECT`. */
  rows(): AsyncGenerator<QueryRow, void, undefined>;
  /** The result of `CONSTRUCT` or `DESCRIBE`, in the default graph. */
  quads(): AsyncGenerator<Rdf.Quad, void, undefined>;
  /** The result of `ASK`. */
  ask(): Promise<boolean>;
  /** Writes the result of any form to a file or a stream, as `mjld query` does. */
  write(out: Destination, options?: { format?: string }): Promise<void>;
  /** The plan, as text for people. The query is not run. */
  explain(): Promise<string>;
}

/** A SPARQL query over what `dump` would write with the same options. Nothing happens until a method is called. */
export function query(text: string, options: QueryOptions = {}): Query {
  return {
    async *rows() {
      const termOf = termMaker();
      for await (const { variables, batch } of batchesOf(text, options, 'select'))
        for (const row of batch)
          yield Object.fromEntries(
            variables.map((name, column) => [name, row[column] ? termOf(row[column]) : undefined]),
          );
    },
    async *quads() {
      const termOf = termMaker();
      const { DataFactory } = libraries.n3();
      for await (const { batch } of batchesOf(text, options, 'graph')) {
        for (const triple of batch) {
          const [subject, predicate, object] = (triple as TermText[]).map(termOf);
          yield DataFactory.quad(subject as Rdf.Quad_Subject, predicate as Rdf.NamedNode, object);
        }
      }
    },
    ask: () => during(text, options, (prepared) => hasRows(withForm(prepared, 'ask'))),
    async write(out, { format } = {}) {
      // The model is read later, and `out` is then checked against its tables too.
      const writing = { ...options, out };
      checkOutputs(writing, [options.from, options.model, options.context]);
      const asked = askedFormat(format, out);
      await during(text, writing, (prepared, names) =>
        writeOutput(out, outputOf(prepared, asked, names), options.signal),
      );
    },
    explain: () => during(text, options, async (prepared) => `${prepared.explain().join('\n')}\n`),
  };
}

/** The engine is loaded here, so that no other command waits for it. */
async function during<Result>(
  text: string,
  options: QueryOptions,
  work: (prepared: PreparedQuery, names: Names) => Promise<Result>,
): Promise<Result> {
  if (typeof text !== 'string') throw new UsageError('query takes the text of a query first, and then its options.');
  checkQueryOptions(options);
  const { duringQuery } = await import('./open.js');
  return duringQuery(text, options, withFewRejects(startRun(options).warn), work);
}

const REJECTS_TO_NAME = 10;

function withFewRejects(warn: Warn): Warn {
  const named = new Set<string>();
  return (code, message) => {
    if (code === 'rejected' && named.size < REJECTS_TO_NAME) named.add(message);
    if (code !== 'rejected' || named.has(message)) warn(code, message);
    else warn(code, 'more documents are left out of the answer. dump --dry-run --on-error skip counts them all.');
  };
}

const METHODS = { select: 'rows()', graph: 'quads()', ask: 'ask()' };

function withForm(prepared: PreparedQuery, form: PreparedQuery['form']): PreparedQuery {
  if (prepared.form === form) return prepared;
  throw new UsageError(`${METHODS[form]} does not suit this form of query. Call ${METHODS[prepared.form]}.`);
}

/** Keeps the source open until the caller has read the last batch, or has stopped reading. */
async function* batchesOf(
  text: string,
  options: QueryOptions,
  form: PreparedQuery['form'],
): AsyncGenerator<{ variables: string[]; batch: Row[] }> {
  let close: (() => void) | undefined;
  let closed: Promise<void> | undefined;
  const prepared = await new Promise<PreparedQuery>((resolve, reject) => {
    closed = during(text, options, (opened) => {
      resolve(withForm(opened, form));
      return new Promise<void>((done) => (close = done));
    });
    closed.catch(reject);
  });
  try {
    for await (const batch of prepared.rows()) yield { variables: prepared.variables, batch };
  } catch (error) {
    throw options.signal?.aborted ? options.signal.reason : error;
  } finally {
    close?.();
    await closed;
  }
}

function termMaker(): (term: TermText) => Rdf.NamedNode | Rdf.BlankNode | Rdf.Literal {
  const { namedNode, blankNode, literal } = libraries.n3().DataFactory;
  return (term) => {
    if (!isLiteral(term)) return isBlank(term) ? blankNode(term.slice(2)) : namedNode(term);
    const { text, language, datatype } = partsOfLiteral(term);
    return literal(text, language || namedNode(datatype));
  };
}
