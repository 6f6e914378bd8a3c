import { isAbsolute, join } from 'node:path';
import { attempt, messageOf, quote } from '../base/errors.js';
import libraries from '../base/libraries.cjs';
import { isNumberType, numberOf, T } from '../bson/read.js';
import { readSettingsFile } from '../io/decode.js';
import { castText } from '../values/readings.js';
import { isScalar, type DeclaredType } from '../values/types.js';
import type { Entry } from './entry.js';
import { allFields, type FieldModel } from './model.js';
import type { Namespaces } from './namespaces.js';

/* A `@values` table in a CSV or TSV file, as a spreadsheet saves it. */

const DELIMITERS = [',', ';', '\t', '|'];
/** An IRI or a prefixed name. */
const IRI_START = /^<?[A-Za-z][\w.+-]*:\S/;
/** How many rows are read to tell the delimiter. */
const SAMPLE_ROWS = 50;

interface Row {
  cells: string[];
  /** The line on which the row ends. */
  line: number;
}

/** Gives each field that has a `valuesFile` its `values`, and returns the files. `root` is the model that names the files. */
export async function readTables(fields: FieldModel[], root: Entry, namespaces: Namespaces): Promise<string[]> {
  const files: string[] = [];
  for (const field of new Set(allFields(fields))) {
    const { valuesFile, place, type } = field;
    if (valuesFile === undefined) continue;
    const file = isAbsolute(valuesFile) ? valuesFile : join(root.folder, valuesFile);
    const text = await readSettingsFile(file, root.encoding).catch((error) =>
      root.elsewhere(place).fail(`its @values table cannot be read: ${messageOf(error)}`),
    );
    const at = (line: number): Entry => root.elsewhere(`${file}, line ${line}`);
    field.values = valuesOf(rowsOf(text, at), type, namespaces, at);
    files.push(file);
  }
  return files;
}

function parse(text: string, delimiter: string, options: object = {}): Row[] {
  const records = libraries
    .csv()
    .parse(text, {
      delimiter,
      record_delimiter: '\n',
      trim: true,
      info: true,
      relax_column_count: true,
      skip_empty_lines: true,
      skip_records_with_empty_values: true,
      ...options,
    }) as unknown as { record: string[]; info: { lines: number } }[];
  return records.map(({ record, info }) => ({ cells: record, line: info.lines }));
}

/** The delimiter that puts most IRIs in the second column, or among equals the one that makes most columns. */
function delimiterOf(text: string): string {
  const tried = DELIMITERS.map((delimiter) => {
    const options = { to: SAMPLE_ROWS, relax_quotes: true, skip_records_with_error: true };
    const rows = attempt(() => parse(text, delimiter, options)) ?? [];
    const iris = rows.filter(({ cells }) => IRI_START.test(cells[1] ?? '')).length;
    return { delimiter, iris, columns: rows[0]?.cells.length ?? 0 };
  });
  return tried.sort((a, b) => b.iris - a.iris || b.columns - a.columns)[0].delimiter;
}

function rowsOf(saved: string, at: (line: number) => Entry): Row[] {
  const lines = saved.replace(/\r\n?/g, '\n');
  // Excel's first line `sep=;` is emptied and not removed, so that the other lines keep their numbers.
  const [hint = '', stated] = /^"?sep=(.)"?[,;\t ]*$/im.exec(lines.split('\n', 1)[0]) ?? [];
  const text = lines.slice(hint.length);
  try {
    return parse(text, stated ?? delimiterOf(text));
  } catch (error) {
    return at((error as { lines?: number }).lines ?? 1).fail(
      'a quotation mark is out of place or never closed. Put the whole cell in quotes, and double those inside it.',
    );
  }
}

function valuesOf(
  [header, ...rows]: Row[],
  type: DeclaredType,
  namespaces: Namespaces,
  at: (line: number) => Entry,
): [string, string][] {
  if (!header?.cells[1] || IRI_START.test(header.cells[1]))
    at(header?.line ?? 1).fail('the first row must name the columns. Start the file with a row such as "value,iri".');
  if (rows.length === 0) at(header.line).fail('the table has no row below its header. Add values and their IRIs.');
  const found = new Map<string, { text: string; iri: string; line: number }>();
  for (const { cells, line } of rows) {
    const row = at(line);
    // A spreadsheet writes TRUE and FALSE.
    const text = type === 'Boolean' ? cells[0].toLowerCase() : cells[0];
    const name = cells[1]?.trim();
    if (cells.slice(header.cells.length).some(Boolean))
      row.fail('this row has more cells than the header. Name each column, and quote a cell that holds the delimiter.');
    if (!name) row.fail(`${quote(text)} has no IRI. Write one in the second column, or remove the row.`);
    if (text === '') row.fail(`${quote(name)} has no value. Write one in the first column, or remove the row.`);
    const iri = namespaces.iri(row, name);
    const key = keyOf(text, type) ?? row.fail(`${quote(text)} is no ${type}. Mend it, or the field's type.`);
    const earlier = found.get(key);
    if (!earlier) found.set(key, { text, iri, line });
    else if (earlier.iri !== iri) row.fail(`${quote(text)} has another IRI on line ${earlier.line}. Keep one of them.`);
  }
  return [...found.values()].map(({ text, iri }) => [text, iri]);
}

/** The same key for all spellings of one value, such as 7 and 7.0. Undefined if the text cannot be cast. */
function keyOf(text: string, type: DeclaredType): string | undefined {
  if (!isScalar(type)) return text;
  const value = castText(text, type);
  if (!value) return undefined;
  if (value.type === T.decimal) return text.replace(/^(-?\d+)(?:\.0*|(\.\d*[1-9])0+)$/, '$1$2');
  const isSmallNumber = isNumberType(value.type) && Math.abs(numberOf(value)) <= Number.MAX_SAFE_INTEGER;
  return isSmallNumber ? String(numberOf(value)) : value.bytes.toString('hex');
}
