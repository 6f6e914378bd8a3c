import type { Triple } from '../../rdf/triples.js';
import type { Plan } from '../plan.js';
import type { BoundClass } from '../shape.js';
import type { Template } from './template.js';
import { rulesOf } from './triple-rules.js';

/** Says which triples belong to one document of some classes, and which other documents may state too. */
export class Ownership {
  /** Whether some of the triples may be shared. */
  readonly mayShare: boolean;
  /** Whether two documents may say different things of one node, so that a change can leave a stale triple behind. */
  readonly mayDisagree: boolean;
  private readonly ownTemplates: Template[];
  /** The predicates that lead from another node to the document's, as those of `@reverse` fields do. */
  private readonly reversed: Set<string>;

  constructor(plan: Plan, classes: readonly BoundClass[]) {
    const all = classes.map((bound) => rulesOf(plan, bound));
    const rules = all.flatMap((ofClass) => ofClass.rules);
    this.mayShare = rules.some(({ shared }) => shared);
    this.mayDisagree = rules.some(({ shared }) => shared && !shared.isFixedByIri);
    this.ownTemplates = all.flatMap(({ ownTemplates }) => ownTemplates);
    this.reversed = new Set(
      rules.flatMap(({ isReverse, predicate }) => (isReverse && predicate.kind === 'constant' ? predicate.iris : [])),
    );
  }

  /** Whether an IRI is that of an inner node, that names its document. */
  isInnerNode(iri: string): boolean {
    return this.ownTemplates.some((template) => template.matches(iri));
  }

  /** Whether a triple belongs to the document whose IRIs are `nodes`. */
  isOwn(
    [subject, predicate, object]: Triple,
    nodes: readonly (string | undefined)[],
    isBlank: (term: string) => boolean,
  ): boolean {
    const isLocal = (term: string): boolean => nodes.includes(term) || isBlank(term) || this.isInnerNode(term);
    return isLocal(subject) || isBlank(object) || (this.reversed.has(predicate) && isLocal(object));
  }
}
