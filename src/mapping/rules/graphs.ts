import { BadValue, quote, unlessBad } from '../../base/errors.js';
import { toArray } from '../../base/collections.js';
import { isValidIri } from '../../rdf/iri.js';
import { spell } from '../../values/literals.js';
import { evaluate } from './evaluate.js';
import type { Template } from './template.js';

/** The `@graph` of a class or a field. Undefined stands for the default graph. */
export type GraphRules = readonly (Template | undefined)[];

/** The name that `graphsOf` gives the default graph. */
export const DEFAULT_GRAPH = '';

/** The graphs that some rules name for a document. A template that lacks a key names none. */
export function graphsOf(rules: GraphRules, document: Buffer): string[] {
  return rules.flatMap((template) => {
    if (!template) return [DEFAULT_GRAPH];
    const names = toArray(evaluate({ op: 'template', template }, { object: document })).map((name) => spell(name).text);
    const invalid = names.find((name) => !isValidIri(name));
    if (invalid === undefined) return names;
    throw new BadValue(`${quote(invalid)} cannot name a graph, as it is not a valid IRI. Mend the value.`).within(
      template.key,
    );
  });
}

/** The graphs of a class and of its fields together. There are none unless one of them has a `@graph`. */
export function graphsWithin(definition?: {
  graphs?: GraphRules;
  object: { fields: { graphs?: GraphRules }[] };
}): GraphRules {
  return definition?.graphs
    ? [...definition.graphs, ...definition.object.fields.flatMap(({ graphs = [] }) => graphs)]
    : [];
}

/** Whether some rules have no graph for a document, because each lacks a key. Their triples are then withheld. */
export function lacksGraph(rules: GraphRules, document: Buffer): boolean {
  return rules.length > 0 && unlessBad(() => graphsOf(rules, document))?.length === 0;
}
