import { BadValue } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import type { Plan } from '../../mapping/plan.js';
import { iriFrom } from '../../mapping/rules/evaluate.js';
import { isAnonymous, needsKeys, type BoundClass } from '../../mapping/shape.js';
import { encodeName } from '../../values/names.js';
import type { Emitter } from './emitter.js';

export interface Subject {
  node: string;
  /** Whether `load` can restore the `_id` from the node. */
  holdsId: boolean;
}

/** The node that a document describes. `id` is absent if it has no unique one; `stated` is its `@id`. */
export function documentSubject(
  emitter: Emitter,
  bound: BoundClass,
  stored: Buffer,
  id: Value | undefined,
  stated: string | undefined,
): Subject {
  const { template } = bound;
  if (stated !== undefined) return { node: stated, holdsId: id?.type === T.string && stringAt(id.bytes) === stated };
  let node: string | undefined;
  try {
    node = id && template.isSimple ? bound.identity.nodeOf(id) : undefined;
  } catch (error) {
    throw error instanceof BadValue ? error.within('_id') : error;
  }
  if (node !== undefined) return { node: node.startsWith('_:') ? emitter.labelledId(node) : node, holdsId: true };
  if (!id && isAnonymous(template)) return { node: emitter.blankId(), holdsId: true };
  if (template.isBlank) return { node: emitter.labelledId(iriFrom(template, { object: stored })), holdsId: true };
  if (template.key === '_id' && !needsKeys(bound))
    return { node: id ? template.fill(id) : emitter.blankId(), holdsId: true };
  return { node: iriFrom(template, { object: stored }), holdsId: template.keys.some(({ name }) => name === '_id') };
}

/** The graph that `--graph` puts a document's statements in, or undefined for the default graph. */
export function graphName(plan: Plan, bound: BoundClass, subject: string): string | undefined {
  const { graph = 'none' } = plan.settings.view;
  if (graph === 'none') return undefined;
  if (graph === 'document' && !subject.startsWith('_:')) return subject;
  return graph === 'collection' || graph === 'document' ? plan.settings.api + encodeName(bound.collection) : graph;
}
