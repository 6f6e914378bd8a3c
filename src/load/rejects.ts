import { DataError, unlessBad } from '../base/errors.js';
import type { BlockStore } from '../graph/block-store.js';
import { restoreGraphs } from '../graph/named-graphs.js';
import { objectText, subjectName } from '../graph/print.js';
import { Subjects } from '../graph/subjects.js';
import { Rejects, type RejectOptions } from '../io/rejects.js';
import { nodeOfDocument } from '../mapping/links/references.js';
import { ALIAS, type BoundClass } from '../mapping/shape.js';
import type { Vocabulary } from '../mapping/vocabulary/vocabulary.js';
import type { Choice } from '../model/settings.js';
import { bracketed, damageOf, mendedIri } from '../rdf/blocks/bad-terms.js';
import { DAMAGED, type Block } from '../rdf/blocks/block.js';
import { OWL_SAME_AS } from '../rdf/vocabulary.js';

/** Where a document came from: a grouped block, and a term of it. */
export interface Origin {
  block: number;
  root: number;
}

/** With more rejected subjects than this, a mirror deletes nothing. */
const MOST_REMEMBERED = 100_000;

function comment(error: DataError): string {
  return `# ${error.message.replace(/[\r\n]/g, ' ')}\n`;
}

function withoutComment(text: Uint8Array | string): string {
  return Buffer.from(text)
    .toString()
    .replace(/^#.*\n/, '');
}

/** The rejects of a load, written as N-Quads with the reason in a comment above each. */
export class LoadRejects extends Rejects {
  private read?: (block: number) => Subjects;
  private latest?: { number: number; subjects: Subjects };
  private readonly oversize = new Set<DataError>();
  /** Under `mirror`, the IRIs of the rejected subjects, whose stored documents are left alone. */
  private readonly rejected = new Set<string>();
  /** Whether some rejected record does not say which subject it is about. */
  hasUnnamed = false;
  /** Whether some file ends inside a statement, so that any number of subjects may be missing. */
  isCutShort = false;

  constructor(private readonly job: RejectOptions & { mode: Choice<'mode'> }) {
    super(job);
  }

  override add(error: DataError, text?: Uint8Array | string, group?: string): void {
    super.add(error, text, group);
    if (this.job.mode !== 'mirror' || this.hasUnnamed) return;
    const name = 'subject' in error.at ? error.at.subject : withoutComment(text ?? '');
    const iri = /^\s*<([^>]*)>/.exec(name)?.[1];
    if (iri === undefined || text === undefined || iri.includes('\\') || this.rejected.size >= MOST_REMEMBERED)
      this.hasUnnamed = true;
    // An earlier load with --lenient may have stored the subject under its mended IRI.
    else this.rejected.add(mendedIri(iri));
  }

  /** Whether a stored document is of a rejected subject. */
  isAbout(bound: BoundClass, document: Buffer): boolean {
    return this.rejected.size > 0 && this.rejected.has(unlessBad(() => nodeOfDocument(bound, document)) ?? '');
  }

  /** Records input that could not be parsed, unchanged. JSON has no comments, so it goes to a separate file. */
  readonly addText = (error: DataError, text: Uint8Array): void => {
    if (text[0] === '{'.charCodeAt(0)) this.add(error, text, 'json');
    else this.add(error, Buffer.concat([Buffer.from(comment(error)), text]));
  };

  /** Records one piece of a subject that is too large. Only the first piece counts as a reject. */
  readonly addOversize = (error: DataError, block: Block, triples: number[]): void => {
    if (!this.oversize.has(error)) this.add(error, comment(error));
    this.oversize.add(error);
    this.writeTriples(block, triples);
  };

  /** Says where the triples of subjects are found. Call it before `addSubject` or `nameOf`. */
  describeFrom(blocks: BlockStore, { canonicalPredicate }: Vocabulary): void {
    this.read = (number) => new Subjects(blocks.get(number), canonicalPredicate);
  }

  addSubject(origin: Origin, detail: string, path?: string): void {
    const error = new DataError(detail, { subject: this.nameOf(origin), path });
    this.add(error, comment(error));
    const subjects = this.subjectsOf(origin);
    this.writeTriples(subjects.block, subjects.treeOf(origin.root));
  }

  nameOf(origin: Origin): string {
    return subjectName(this.subjectsOf(origin), origin.root);
  }

  writeTriples(block: Block, triples: number[]): void {
    const lines = restoreGraphs(block, triples).map(({ triple, subject, predicate, graph }) => {
      if (predicate === DAMAGED) {
        const node = subject.startsWith('<') ? bracketed(subject.slice(1, -1)) : subject;
        return block.isLiteral(triple) ? `${node} ${damageOf(block, triple)!.rest} .\n` : '';
      }
      const object = objectText(block, triple);
      if (predicate.startsWith('^')) return `${object} <${predicate.slice(1)}> ${subject} .\n`;
      return `${subject} <${predicate === ALIAS ? OWL_SAME_AS : predicate}> ${object}${graph && ` ${graph}`} .\n`;
    });
    this.write(lines.join(''));
  }

  private subjectsOf({ block: number }: Origin): Subjects {
    if (this.latest?.number !== number) this.latest = { number, subjects: this.read!(number) };
    return this.latest.subjects;
  }
}
