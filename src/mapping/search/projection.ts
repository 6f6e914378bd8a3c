import { isPlainPath } from '../../mongo/query.js';
import type { Plan } from '../plan.js';
import type { Definition } from '../rules/definition.js';
import { namingFields, readsOfField } from '../rules/reads.js';
import type { TripleRule } from '../rules/triple-rules.js';
import type { BoundClass } from '../shape.js';

/**
 * The top-level fields from which the mapper gives all the triples of some rules, which are those of one collection.
 * Returns undefined if it needs whole documents, as it does where any field may get a document rejected.
 */
export function fieldsReadBy(
  plan: Plan,
  used: readonly { bound: BoundClass; rule: TripleRule }[],
): string[] | undefined {
  const { strict, unmapped, lossless } = plan.settings;
  const classes = plan.classesOf(used[0].bound.collection);
  const isProjectable = ({ definition, isInferred, keepsGraphs, filters = [], shape }: BoundClass): boolean =>
    (definition !== undefined || isInferred === true) &&
    !keepsGraphs &&
    !shape.idField &&
    !filters.some(({ needsServer }) => needsServer);
  if (strict || lossless || unmapped === 'error' || !classes.every(isProjectable)) return undefined;

  const fields = new Set(['_id', ...namingFields(classes)]);
  for (const { bound, rule } of used) {
    if (rule.needs === 'nothing') continue;
    const keys = bound.definition ? rule.topField && keysOf(rule.topField) : rule.from.path?.slice(0, 1);
    if (!keys || (keys.length === 0 && !bound.definition)) return undefined;
    for (const key of keys) fields.add(key);
  }
  // The mapper also meets the other fields that are stored under these keys, and they must not miss what they read.
  const declared = classes.flatMap(({ definition }) => definition?.object.fields ?? []);
  for (const key of fields)
    for (const field of declared.filter(({ path }) => path && (path.length === 0 || path[0] === key)))
      for (const { path } of readsOfField(field)) fields.add(path[0]);
  return [...fields].every((key) => key !== undefined && isPlainPath(key)) ? [...fields] : undefined;
}

/** Returns undefined for a field that is made of the document's other keys. */
function keysOf(field: Definition): string[] | undefined {
  if (field.path?.length === 0 || field.term['@nest'] !== undefined) return undefined;
  return [...(field.path?.slice(0, 1) ?? []), ...readsOfField(field).map(({ path }) => path[0])];
}
