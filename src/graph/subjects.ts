import { sameBytes, viewOf } from '../base/bytes.js';
import { pushTo } from '../base/collections.js';
import { BLANK, COPY, IN_GRAPH, PART, SHARED, type Block } from '../rdf/blocks/block.js';
import { RDF, RDF_FIRST, RDF_NIL, RDF_REST, RDF_TYPE } from '../rdf/vocabulary.js';

export const NO_PARENT = -1;
const SEVERAL = -2;
/** Up to this many values of one property are compared pairwise, which is quicker than a set. */
const PAIRWISE = 12;

const RDF_BYTES = viewOf(Buffer.from(RDF));
const ROLES = { other: 0, type: 1, first: 2, rest: 3, nil: 4, container: 5, member: 6 } as const;
const KNOWN = new Map<string, number>([
  [RDF_TYPE, ROLES.type],
  [RDF_FIRST, ROLES.first],
  [RDF_REST, ROLES.rest],
  [RDF_NIL, ROLES.nil],
  [`${RDF}Seq`, ROLES.container],
  [`${RDF}Bag`, ROLES.container],
]);

/** The terms of IN_GRAPH and PART, or -1 if the block lacks them. */
type GraphMarks = { inGraph: number; part: number };

/** A grouped block, seen as trees: roots, each with its properties and the blank nodes that only it uses. */
export class Subjects {
  /** Triples by subject, then by predicate, each in order of first appearance, without repeats. */
  readonly order: Int32Array;
  /** By term: its stretch of `order`. */
  readonly starts: Int32Array;
  readonly ends: Int32Array;
  /** Named subjects, and blank ones that are shared, cyclic or unused; in order of first appearance. */
  readonly roots: number[] = [];
  /** By blank term: the subject that embeds it, or a negative number. */
  readonly parents: Int32Array;
  hasBlankRoots = false;
  private readonly roles: Int8Array;
  /** Cells known to start no well-formed list, so that a long broken one is walked once. */
  private readonly isBroken: Uint8Array;
  private graphMarks?: GraphMarks;

  constructor(
    readonly block: Block,
    canonicalPredicate?: (iri: string) => string,
  ) {
    this.order = new Int32Array(block.tripleCount);
    this.starts = new Int32Array(block.termCount + 1);
    this.ends = new Int32Array(block.termCount);
    this.parents = new Int32Array(block.termCount).fill(NO_PARENT);
    this.roles = new Int8Array(block.termCount).fill(-1);
    this.isBroken = new Uint8Array(block.termCount);
    this.sortTriples();
    this.findParents(canonicalPredicate);
    this.findRoots();
  }

  /** Whether a term is a blank node that lies inside the one subject that uses it. */
  isEmbedded(term: number): boolean {
    return this.parents[term] >= 0;
  }

  isType(predicate: number): boolean {
    return this.roleOf(predicate) === ROLES.type;
  }

  /** The end of the stretch of `order` that has the predicate of place `at`. */
  endOfProperty(at: number, end: number): number {
    const predicate = this.block.predicate(this.order[at]);
    do at++;
    while (at < end && this.block.predicate(this.order[at]) === predicate);
    return at;
  }

  triplesOf(node: number): Int32Array {
    return this.order.subarray(this.starts[node], this.ends[node]);
  }

  /** The term of the graph that all of a node's statements lie in, or -1. */
  graphOf(node: number): number {
    return this.objectsOf(node, this.marks.inGraph)[0] ?? -1;
  }

  /** For a node with statements in several graphs, the nodes that hold those of each named one. */
  partsOf(node: number): number[] {
    return this.objectsOf(node, this.marks.part);
  }

  /** What the input says of a node, in whichever graph. */
  statementsOf(node: number): Int32Array {
    const { marks, block } = this;
    if (marks.inGraph < 0) return this.triplesOf(node);
    const triples = [node, ...this.partsOf(node)].flatMap((holder) => [...this.triplesOf(holder)]);
    const isMark = (predicate: number): boolean => predicate === marks.inGraph || predicate === marks.part;
    return Int32Array.from(triples.filter((triple) => !isMark(block.predicate(triple))));
  }

  /** The terms of a node's named classes. */
  typesOf(node: number): number[] {
    const { block, order } = this;
    const part = this.marks.part;
    const types: number[] = [];
    for (let at = this.starts[node]; at < this.ends[node]; at++) {
      const triple = order[at];
      if (this.isType(block.predicate(triple)) && !block.isLiteral(triple) && block.blankObject(triple) < 0)
        types.push(block.object(triple));
      else if (block.predicate(triple) === part) types.push(...this.typesOf(block.object(triple)));
    }
    return part < 0 ? types : [...new Set(types)];
  }

  /** Every triple of a node and of the blank nodes inside it, parents first. */
  treeOf(node: number): number[] {
    const triples = [...this.triplesOf(node)];
    const seen = new Set<number>();
    for (const triple of triples) {
      const object = this.block.blankObject(triple);
      if (object < 0 || !this.isEmbedded(object) || seen.has(object)) continue;
      seen.add(object);
      for (const inner of this.triplesOf(object)) triples.push(inner);
    }
    return triples;
  }

  /** Returns the triples whose objects are a list's items, or undefined unless the object is a well-formed, unshared list. */
  listItems(triple: number): number[] | undefined {
    const { block, order, starts, ends } = this;
    let items: number[] | undefined;
    for (let link = triple; !block.isLiteral(link);) {
      const cell = block.object(link);
      if (!block.has(cell, BLANK)) {
        if (this.roleOf(cell) === ROLES.nil) return items ?? [];
        break;
      }
      if (ends[cell] - starts[cell] !== 2 || !this.isEmbedded(cell) || this.isBroken[cell] === 1) break;
      const swapped = this.roleOf(block.predicate(order[starts[cell]])) === ROLES.rest ? 1 : 0;
      const first = order[starts[cell] + swapped];
      link = order[starts[cell] + 1 - swapped];
      if (this.roleOf(block.predicate(first)) !== ROLES.first || this.roleOf(block.predicate(link)) !== ROLES.rest)
        break;
      (items ??= []).push(first);
    }
    if (items) for (const item of items) this.isBroken[block.subject(item)] = 1;
    return undefined;
  }

  /** As `listItems`, and also for an `rdf:Seq` or `rdf:Bag` that has nothing but numbered members. */
  arrayItems(triple: number): number[] | undefined {
    const list = this.listItems(triple);
    const { block, order } = this;
    const node = block.blankObject(triple);
    if (list || node < 0 || !this.isEmbedded(node) || this.starts[node] === this.ends[node]) return list;
    let members: [number, number][] | undefined;
    let isContainer = false;
    for (let at = this.starts[node]; at < this.ends[node]; at++) {
      const inner = order[at];
      const role = this.roleOf(block.predicate(inner));
      if (role === ROLES.member)
        (members ??= []).push([Number(block.text(block.predicate(inner)).slice(RDF.length + 1)), inner]);
      else if (role === ROLES.type && !block.isLiteral(inner) && this.roleOf(block.object(inner)) === ROLES.container)
        isContainer = true;
      else return undefined;
    }
    return isContainer ? (members ?? []).sort((a, b) => a[0] - b[0]).map(([, inner]) => inner) : undefined;
  }

  /** The triples that give the values of some predicates, with each array replaced by its items. */
  valuesOf(isWanted: (predicate: number) => boolean): number[] {
    const triples: number[] = [];
    for (let triple = 0; triple < this.block.tripleCount; triple++)
      if (isWanted(this.block.predicate(triple))) triples.push(triple);
    const values: number[] = [];
    for (const triple of triples) {
      const items = this.arrayItems(triple);
      if (items) for (const item of items) triples.push(item);
      else values.push(triple);
    }
    return values;
  }

  private get marks(): GraphMarks {
    return (this.graphMarks ??= { inGraph: this.block.find(IN_GRAPH), part: this.block.find(PART) });
  }

  private objectsOf(node: number, predicate: number): number[] {
    const { block } = this;
    const objects: number[] = [];
    if (predicate >= 0)
      for (const triple of this.triplesOf(node))
        if (block.predicate(triple) === predicate) objects.push(block.object(triple));
    return objects;
  }

  private roleOf(term: number): number {
    if (this.roles[term] >= 0) return this.roles[term];
    if (!this.block.startsWith(term, RDF_BYTES)) return (this.roles[term] = ROLES.other);
    const iri = this.block.text(term);
    const isMember = /^_[1-9]\d*$/.test(iri.slice(RDF.length));
    return (this.roles[term] = isMember ? ROLES.member : (KNOWN.get(iri) ?? ROLES.other));
  }

  private sortTriples(): void {
    const { block, order, starts, ends } = this;
    for (let triple = 0; triple < block.tripleCount; triple++) starts[block.subject(triple) + 1]++;
    for (let term = 0; term < block.termCount; term++) starts[term + 1] += ends[term] = starts[term];
    for (let triple = 0; triple < block.tripleCount; triple++) order[ends[block.subject(triple)]++] = triple;
    const lastUser = new Int32Array(block.termCount).fill(-1);
    for (let term = 0; term < block.termCount; term++) {
      for (let at = starts[term], run = at; at < ends[term]; at++) {
        const predicate = block.predicate(order[at]);
        if (lastUser[predicate] !== term) run = at;
        else if (!this.continuesRun(run, at)) {
          this.groupRepeatedPredicates(term);
          break;
        }
        lastUser[predicate] = term;
      }
    }
  }

  /** Whether a triple adds a new value to the few that came just before it, so that nothing needs to move. */
  private continuesRun(run: number, at: number): boolean {
    const { block, order } = this;
    if (at - run > PAIRWISE || block.predicate(order[run]) !== block.predicate(order[at])) return false;
    for (; run < at; run++) if (this.sameObject(order[run], order[at])) return false;
    return true;
  }

  private groupRepeatedPredicates(node: number): void {
    const { block, order } = this;
    const byPredicate = new Map<number, number[]>();
    for (let at = this.starts[node]; at < this.ends[node]; at++)
      pushTo(byPredicate, block.predicate(order[at]), order[at]);
    let end = this.starts[node];
    for (const triples of byPredicate.values()) {
      const start = end;
      const seen = triples.length > PAIRWISE ? new Set<string | number>() : undefined;
      for (const triple of triples) {
        let isNew = true;
        if (seen) isNew = seen.size < seen.add(this.objectKey(triple)).size;
        else for (let at = start; at < end && isNew; at++) isNew = !this.sameObject(order[at], triple);
        if (isNew) order[end++] = triple;
      }
    }
    this.ends[node] = end;
  }

  /** Equal for two triples if their objects are. */
  objectKey(triple: number): string | number {
    const { block } = this;
    return block.isLiteral(triple) ? `${block.object(triple)} ${block.value(triple)}` : block.object(triple);
  }

  private sameObject(a: number, b: number): boolean {
    const { block } = this;
    const length = block.valueEnd(a) - block.valueStart(a);
    if (block.object(a) !== block.object(b) || length !== block.valueEnd(b) - block.valueStart(b)) return false;
    return length < 0 || sameBytes(block.view, block.valueStart(a), block.view, block.valueStart(b), length);
  }

  private findParents(canonicalPredicate = (iri: string): string => iri): void {
    const { block, parents } = this;
    const through = new Int32Array(block.termCount);
    const meaningOf = block.memo(canonicalPredicate);
    for (let triple = 0; triple < block.tripleCount; triple++) {
      const object = block.blankObject(triple);
      if (object < 0) continue;
      const predicate = block.predicate(triple);
      if (parents[object] === NO_PARENT && !block.has(object, SHARED)) {
        parents[object] = block.subject(triple);
        through[object] = predicate;
      } else if (parents[object] !== block.subject(triple) || meaningOf(through[object]) !== meaningOf(predicate)) {
        parents[object] = SEVERAL;
        this.hasBlankRoots = true;
      }
    }
    // Walks up from each node. A walk that meets its own trail has found a cycle.
    const walks = through.fill(0);
    for (let start = 0; start < block.termCount; start++) {
      let node = start;
      for (; parents[node] >= 0 && walks[node] === 0; node = parents[node]) walks[node] = start + 1;
      if (walks[node] !== start + 1) continue;
      for (let next; (next = parents[node]) >= 0; node = next) parents[node] = SEVERAL;
    }
  }

  private findRoots(): void {
    const { block, order, starts, ends } = this;
    for (let term = 0; term < block.termCount; term++) {
      if (ends[term] === starts[term] || this.isEmbedded(term) || block.has(term, COPY)) continue;
      this.roots.push(term);
      this.hasBlankRoots ||= block.has(term, BLANK);
    }
    this.roots.sort((a, b) => order[starts[a]] - order[starts[b]]);
  }
}
