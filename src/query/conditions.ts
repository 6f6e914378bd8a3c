import type * as Rdf from '@rdfjs/types';
import type { TermText } from '../rdf/triples.js';
import { XSD_STRING } from '../rdf/vocabulary.js';
import type { Algebra } from './library.js';
import { textOfTerm } from './terms.js';

/* What the planner reads from the algebra of a query, before it is compiled. */

function objectsIn(value: unknown): object[] {
  return typeof value === 'object' && value !== null ? [value, ...Object.values(value).flatMap(objectsIn)] : [];
}

/** A node and all that lie inside it. */
export function nodesIn(node: Algebra.Operation): Algebra.Operation[] {
  return objectsIn(node).filter((object) => 'type' in object) as Algebra.Operation[];
}

/** The names of the variables that occur anywhere in a node. */
export function variablesIn(node: Algebra.Operation): string[] {
  const terms = objectsIn(node) as Partial<Rdf.Variable>[];
  return [...new Set(terms.flatMap(({ termType, value }) => (termType === 'Variable' && value) || []))];
}

export function conjunctsOf(condition: Algebra.Expression): Algebra.Expression[] {
  return condition.subType === 'operator' && condition.operator === '&&'
    ? condition.args.flatMap(conjunctsOf)
    : [condition];
}

const UNSTABLE = ['rand', 'uuid', 'struuid', 'bnode'];

/** Whether a condition depends on nothing but the values of its variables, so that it may be tested earlier. */
export function isMovable(condition: Algebra.Expression): boolean {
  return nodesIn(condition).every(
    (node) =>
      node.type === 'expression' &&
      node.subType !== 'existence' &&
      !(node.subType === 'operator' && UNSTABLE.includes(node.operator)),
  );
}

/** The only terms with which a variable can pass a condition such as `?city = "Oban"` or `?x IN (<a>, <b>)`. */
export function keysAllowedBy(condition: Algebra.Expression): [variable: string, terms: TermText[]][] {
  if (condition.subType !== 'operator' || !['=', 'sameterm', 'in'].includes(condition.operator)) return [];
  const terms = condition.args.flatMap((arg) => (arg.subType === 'term' ? [arg.term] : []));
  if (terms.length < condition.args.length) return [];
  const [variable, ...constants] =
    condition.operator === 'in' || terms[0].termType === 'Variable' ? terms : terms.toReversed();
  // A number or a date is also equal to terms that are spelled otherwise.
  const isOnlyItself = (term: Rdf.Term): boolean =>
    term.termType === 'NamedNode' ||
    (term.termType === 'Literal' && (condition.operator === 'sameterm' || term.datatype.value === XSD_STRING));
  return variable.termType === 'Variable' && constants.every(isOnlyItself)
    ? [[variable.value, constants.map(textOfTerm)]]
    : [];
}
