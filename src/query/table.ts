import { escapeControls } from '../base/errors.js';
import type { TermText } from '../rdf/triples.js';
import type { Rows } from './algebra/operator.js';
import { isLiteral, partsOfLiteral } from './terms.js';

/** The columns are made wide enough for this many rows. Later rows are printed as they come. */
const ROWS_TO_MEASURE = 1000;
/** A longer value pushes the rest of its own line aside, and does not widen the column. */
const MAX_WIDTH = 80;

/** Rows as a table for people. Datatypes are left out, and nothing in a value can act on the terminal. */
export async function* tableText(titles: string[], rows: Rows): AsyncGenerator<string> {
  let waiting: string[][] = [];
  let widths: number[] | undefined;
  const flush = (): string => {
    if (!widths) {
      const measured = [titles, ...waiting];
      widths = titles.map((_, column) =>
        measured.reduce((width, cells) => Math.max(width, Math.min(cells[column].length, MAX_WIDTH)), 0),
      );
      waiting = [titles, widths.map((width) => '-'.repeat(width)), ...waiting];
    }
    const columns = widths;
    return waiting
      .splice(0)
      .map((cells) => lineOf(cells, columns))
      .join('');
  };
  for await (const batch of rows) {
    for (const row of batch) waiting.push(titles.map((_, column) => cellOf(row[column])));
    if (widths || waiting.length >= ROWS_TO_MEASURE) yield flush();
  }
  if (!widths) yield flush();
}

function lineOf(cells: string[], widths: number[]): string {
  const padded = cells.map((cell, column) => cell.padEnd(widths[column]));
  return `${padded.join('  ').trimEnd()}\n`;
}

function cellOf(term: TermText = ''): string {
  if (!isLiteral(term)) return escapeControls(term);
  const { text, language } = partsOfLiteral(term);
  return escapeControls(language ? `${text}@${language}` : text);
}
