import { MB } from '../base/limits.js';
import { forSparql } from '../rdf/sparql.js';
import type { Scratch } from '../spill/scratch.js';
import { Sorter } from '../spill/sorter.js';

export const SYNTAXES = ['sparql', 'patch'] as const;

const REQUEST_QUADS = 5000;
const REQUEST_BYTES = MB;
/** The order of the output. A blank node's label holds only within one request, so shared ones all go in the last. */
const [DELETE, ADD, ADD_TOGETHER] = ['1', '2', '3'];

/** A triple, with those of the blank nodes inside it. */
export interface Statement {
  /** For messages. */
  subject: string;
  /** Each as N-Triples without the final dot, and the IRI of its graph. */
  quads: [triple: string, graph?: string][];
  /** Whether it has blank nodes, and whether other statements may have the same ones. */
  blanks?: 'embedded' | 'shared';
}

/** Statements to delete and to add, written in a repeatable order. */
export class Changes {
  deleted = 0;
  added = 0;
  private readonly sorter: Sorter;

  constructor(scratch: Scratch) {
    this.sorter = new Sorter(scratch);
  }

  add({ quads, blanks }: Statement, isAdded: boolean): void {
    const addition = blanks === 'shared' ? ADD_TOGETHER : ADD;
    const kind = isAdded ? addition : DELETE;
    this.sorter.add(
      kind + Buffer.from(quads[0].join(' ').slice(0, 1000)).toString('latin1'),
      Buffer.from(JSON.stringify(quads)),
    );
    this[isAdded ? 'added' : 'deleted'] += quads.length;
  }

  *write(syntax: (typeof SYNTAXES)[number]): Generator<string> {
    if (this.deleted + this.added === 0) return yield '';
    if (syntax === 'patch') yield 'TX .\n';
    for (const [kind, quads] of this.requests()) {
      if (syntax === 'sparql')
        yield `${kind === DELETE ? 'DELETE' : 'INSERT'} DATA {\n${quads.map(inSparql).join('')}} ;\n`;
      else
        yield quads
          .map(([triple, graph]) => `${kind === DELETE ? 'D' : 'A'} ${triple}${graph ? ` <${graph}>` : ''} .\n`)
          .join('');
    }
    if (syntax === 'patch') yield 'TC .\n';
  }

  private *requests(): Generator<[kind: string, quads: Statement['quads']]> {
    let [kind, bytes] = [DELETE, 0];
    let quads: Statement['quads'] = [];
    for (const { key, value } of this.sorter.sorted()) {
      const isFull = kind !== ADD_TOGETHER && (quads.length >= REQUEST_QUADS || bytes + value.length > REQUEST_BYTES);
      if (quads.length > 0 && (key[0] !== kind || isFull)) {
        yield [kind, quads];
        [quads, bytes] = [[], 0];
      }
      kind = key[0];
      bytes += value.length;
      for (const quad of JSON.parse(value.toString())) quads.push(quad);
    }
    yield [kind, quads];
  }
}

function inSparql([triple, graph]: Statement['quads'][number]): string {
  const safe = forSparql(triple);
  return graph ? `  GRAPH <${graph}> { ${safe} }\n` : `  ${safe} .\n`;
}
