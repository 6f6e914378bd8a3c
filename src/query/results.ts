import { BadValue, excerpt, MjldError } from '../base/errors.js';
import { FORMATS, type Format } from '../rdf/formats.js';
import { writeTriples, type TermText, type Triple } from '../rdf/triples.js';
import { XSD } from '../rdf/vocabulary.js';
import { createWriter } from '../rdf/write/create-writer.js';
import type { Names } from '../rdf/write/writer.js';
import { escapeXmlAttribute, escapeXmlText, NOT_XML } from '../rdf/xml/syntax.js';
import type { Row } from './algebra/operator.js';
import type { PreparedQuery } from './engine.js';
import { isBlank, isLiteral } from './terms.js';

export type ResultFormat = 'json' | 'xml' | 'csv' | 'tsv';

/** The W3C's formats for the result of `SELECT` and `ASK`. */
export const RESULT_FORMATS: Record<ResultFormat, { mediaType: string }> = {
  json: { mediaType: 'application/sparql-results+json' },
  xml: { mediaType: 'application/sparql-results+xml' },
  csv: { mediaType: 'text/csv' },
  tsv: { mediaType: 'text/tab-separated-values' },
};

export function isResultFormat(word: string): word is ResultFormat {
  return Object.hasOwn(RESULT_FORMATS, word);
}

/** How one result is written. `batch` is called for each batch of rows, in order. */
interface Layout {
  header: string;
  batch(rows: Row[], isFirst: boolean): string | Buffer;
  footer: string;
}

/**
 * The result, as one buffer for each batch of rows. Nothing is yielded before the first batch or the end has come, so a
 * server can still answer an early error with a status. A graph needs an RDF syntax, and the other forms a `ResultFormat`.
 */
export async function* resultBytes(
  query: Pick<PreparedQuery, 'form' | 'variables' | 'rows'>,
  format: ResultFormat | Format,
  names: Names,
): AsyncGenerator<Buffer> {
  if (isResultFormat(format) === (query.form === 'graph'))
    throw new Error(`${format} cannot hold a result of the form ${query.form}`);
  if (isResultFormat(format) && query.form === 'ask') {
    yield Buffer.from(ANSWERS[format](await hasRows(query)));
    return;
  }
  const layout = isResultFormat(format) ? LAYOUTS[format](query.variables) : graphLayout(format, names);
  let isFirst = true;
  for await (const rows of query.rows()) {
    if (rows.length === 0) continue;
    const written = layout.batch(rows, isFirst);
    const bytes = typeof written === 'string' ? Buffer.from(written) : written;
    yield isFirst ? Buffer.concat([Buffer.from(layout.header), bytes]) : bytes;
    isFirst = false;
  }
  const end = isFirst ? layout.header + layout.footer : layout.footer;
  if (end !== '') yield Buffer.from(end);
}

/** The answer to an `ASK`. */
export async function hasRows(query: Pick<PreparedQuery, 'rows'>): Promise<boolean> {
  for await (const rows of query.rows()) if (rows.length > 0) return true;
  return false;
}

const XML_START = '<?xml version="1.0"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">\n';

/** The W3C does not say how CSV and TSV hold the answer to an `ASK`, so there it is one word. */
const ANSWERS: Record<ResultFormat, (answer: boolean) => string> = {
  json: (answer) => `{"head":{},"boolean":${answer}}\n`,
  xml: (answer) => `${XML_START}<head/>\n<boolean>${answer}</boolean>\n</sparql>\n`,
  csv: (answer) => `${answer}\r\n`,
  tsv: (answer) => `${answer}\n`,
};

const LAYOUTS: Record<ResultFormat, (variables: string[]) => Layout> = {
  json: jsonLayout,
  xml: xmlLayout,
  csv: (variables) => linesLayout(variables, ',', '\r\n', csvField),
  tsv: (variables) =>
    linesLayout(
      variables.map((name) => `?${name}`),
      '\t',
      '\n',
      turtleTerm,
    ),
};

function linesLayout(titles: string[], separator: string, newline: string, field: (term: TermText) => string): Layout {
  const batch = (rows: Row[]): string => {
    let text = '';
    for (const row of rows) {
      for (let column = 0; column < titles.length; column++) {
        const term = row[column];
        if (column > 0) text += separator;
        if (term !== undefined) text += field(term);
      }
      text += newline;
    }
    return text;
  };
  return { header: titles.join(separator) + newline, batch, footer: '' };
}

function csvField(term: TermText): string {
  const text = isLiteral(term) ? term.slice(1, term.lastIndexOf('"')) : term;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** The literals that Turtle writes without quotes, by what follows their text in a `TermText`. */
const BARE_LITERALS = new Map([
  [`^^${XSD}integer`, /^[+-]?\d+$/],
  [`^^${XSD}decimal`, /^[+-]?\d*\.\d+$/],
  [`^^${XSD}double`, /^[+-]?(\d+\.?\d*|\.\d+)[eE][+-]?\d+$/],
  [`^^${XSD}boolean`, /^(true|false)$/],
]);

/** Every escape of JSON is one of Turtle too. Most text needs none, and the test is quicker than `JSON.stringify`. */
function quoted(text: string): string {
  return /["\\\x00-\x1f]/.test(text) ? JSON.stringify(text) : `"${text}"`;
}

function turtleTerm(term: TermText): string {
  if (!isLiteral(term)) return isBlank(term) ? term : `<${term}>`;
  const end = term.lastIndexOf('"');
  const [text, suffix] = [term.slice(1, end), term.slice(end + 1)];
  if (suffix[0] !== '^') return quoted(text) + suffix;
  return BARE_LITERALS.get(suffix)?.test(text) ? text : `${quoted(text)}^^<${suffix.slice(2)}>`;
}

function jsonLayout(variables: string[]): Layout {
  const keys = variables.map((name) => `${quoted(name)}:`);
  const batch = (rows: Row[], isFirst: boolean): string => {
    let text = '';
    for (const row of rows) {
      text += isFirst && text === '' ? '\n{' : ',\n{';
      for (let column = 0, comma = ''; column < keys.length; column++) {
        const term = row[column];
        if (term === undefined) continue;
        text += comma + keys[column] + jsonTerm(term);
        comma = ',';
      }
      text += '}';
    }
    return text;
  };
  return { header: `{"head":{"vars":${JSON.stringify(variables)}},"results":{"bindings":[`, batch, footer: '\n]}}\n' };
}

function jsonTerm(term: TermText): string {
  if (isBlank(term)) return `{"type":"bnode","value":${quoted(term.slice(2))}}`;
  if (!isLiteral(term)) return `{"type":"uri","value":${quoted(term)}}`;
  const end = term.lastIndexOf('"');
  const start = `{"type":"literal","value":${quoted(term.slice(1, end))}`;
  if (end === term.length - 1) return `${start}}`;
  if (term[end + 1] === '@') return `${start},"xml:lang":${quoted(term.slice(end + 2))}}`;
  return `${start},"datatype":${quoted(term.slice(end + 3))}}`;
}

function xmlLayout(variables: string[]): Layout {
  const head = variables.map((name) => `<variable name="${name}"/>`).join('');
  const starts = variables.map((name) => `<binding name="${name}">`);
  const batch = (rows: Row[]): string => {
    let text = '';
    for (const row of rows) {
      text += '<result>';
      for (let column = 0; column < starts.length; column++) {
        const term = row[column];
        if (term !== undefined) text += `${starts[column]}${xmlTerm(term, variables[column])}</binding>`;
      }
      text += '</result>\n';
    }
    return text;
  };
  return { header: `${XML_START}<head>${head}</head>\n<results>\n`, batch, footer: '</results>\n</sparql>\n' };
}

const OUTSIDE_XML = new RegExp(`[${NOT_XML}]`);

function xmlTerm(term: TermText, variable: string): string {
  const character = OUTSIDE_XML.exec(term)?.[0];
  if (character !== undefined) {
    const code = character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
    const problem = `a value of ?${variable} has the character U+${code}, which XML cannot hold`;
    throw new MjldError('data', `${problem}. Ask for JSON, CSV or TSV.`);
  }
  if (isBlank(term)) return `<bnode>${escapeXmlText(term.slice(2))}</bnode>`;
  if (!isLiteral(term)) return `<uri>${escapeXmlText(term)}</uri>`;
  const end = term.lastIndexOf('"');
  const rest = `>${escapeXmlText(term.slice(1, end))}</literal>`;
  if (end === term.length - 1) return `<literal${rest}`;
  if (term[end + 1] === '@') return `<literal xml:lang="${escapeXmlAttribute(term.slice(end + 2))}"${rest}`;
  return `<literal datatype="${escapeXmlAttribute(term.slice(end + 3))}"${rest}`;
}

function graphLayout(format: Format, names: Names): Layout {
  const writer = createWriter(format, names);
  const batch = (rows: Row[], isFirst: boolean): Buffer => {
    try {
      writeTriples(writer, rows as Triple[]);
    } catch (error) {
      if (!(error instanceof BadValue)) throw error;
      const problem = `the result cannot be written as ${FORMATS[format].title}`;
      throw new MjldError('data', `${problem}: ${excerpt(error.message, 400)}`, { cause: error });
    }
    writer.endBatch();
    return writer.out.take().subarray(isFirst ? writer.separatorLength : 0);
  };
  return { header: writer.header, batch, footer: writer.footer };
}
