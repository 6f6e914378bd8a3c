import { innerNodeOf } from '../../mapping/search/naming.js';
import { TripleCollector, type TermText } from '../../rdf/triples.js';

/** The default graph is the empty text. */
export type Quad = [subject: TermText, predicate: TermText, object: TermText, graph: TermText];

/** Hands over the quads of one document at a time. */
export class QuadCollector extends TripleCollector {
  private quads: Quad[] = [];
  private graph = '';
  /** The first node of the document at hand. */
  private holder?: string;

  constructor(
    private readonly onDocument: (quads: Quad[]) => void,
    /** The predicates to keep. Absent if all are. */
    private readonly predicates: ReadonlySet<string> | undefined,
    /** What the mapper starts a blank node's label with. If given, such a node is renamed so that it leads to its document. */
    private readonly blankPrefix: string | undefined,
    private readonly genid: string,
  ) {
    super();
  }

  override openDocument(subject: string, graph = ''): void {
    super.openDocument(subject);
    this.holder ??= subject;
    this.graph = graph;
  }

  /** The mapper calls this before each document. */
  override mark(): void {
    if (this.quads.length > 0) this.onDocument(this.quads);
    this.abandonDocument();
  }

  override abandonDocument(): void {
    this.quads = [];
    this.holder = undefined;
  }

  override endBatch(): void {
    this.mark();
  }

  protected override add(subject: TermText, predicate: TermText, object: TermText): void {
    if (this.predicates?.has(predicate) !== false)
      this.quads.push([this.renamed(subject), predicate, this.renamed(object), this.graph]);
  }

  private renamed(term: TermText): TermText {
    const { blankPrefix, holder = '' } = this;
    return blankPrefix === undefined ? term : innerNodeOf(term, blankPrefix, holder, this.genid);
  }
}
