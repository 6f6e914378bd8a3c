import { getOrAdd, toArray } from '../../base/collections.js';
import { unlessBad } from '../../base/errors.js';
import { toValue } from '../../bson/literal.js';
import { startsWith } from '../../bson/paths.js';
import type { Value } from '../../bson/read.js';
import { sortKey } from '../../bson/sort-key.js';
import { stringValue } from '../../bson/write.js';
import { spelledBy } from '../../values/literals.js';
import type { Plan } from '../plan.js';
import { targetOf } from '../reshape/link-step.js';
import type { PublishingScope } from '../reshape/step.js';
import { convert } from '../reshape/value-steps.js';
import { cutOf, LABEL_KEY, type Definition, type Join, type Link } from '../rules/definition.js';
import { fillTemplate } from '../rules/evaluate.js';
import { otherArgsOf } from '../rules/expr.js';
import { isRevealed, mayBeWithheld } from '../rules/results.js';
import { storedPath, type BoundClass, type Field, type Shape } from '../shape.js';
import type { Mark } from './part.js';

/* What `dump` makes of one plain value, found by running the conversions that its steps run. */

export interface ValueContext {
  plan: Plan;
  scope: PublishingScope;
  /** Whether a link counts as published although its target is not found. */
  trustsLinks: boolean;
}

/** The mark of a value that is no object, or that is a reference. */
export function markOfValue(field: Field, stored: Value, context: ValueContext): Mark {
  const { definition } = field;
  if (!definition) return { role: 'value', field, shown: stored };
  if (definition.isNull?.(stored.bytes, stored.type, 0)) return { role: 'blank', field, shown: stored };
  const cut = cutOf(definition);
  if (!cut?.fn.join) return markOfPiece(field, definition, stored, context);
  const pieces = toArray(convert(cut, definition, stored, context.scope)).map(toValue);
  const marks = pieces.map((piece) => markOfPiece(field, definition, piece, context));
  const shown = marks.flatMap((mark) => (mark.role === 'value' && mark.shown) || []);
  const left = pieces.filter((_, index) => marks[index].role !== 'value');
  if (shown.length === 0)
    return pieces.length === 0 ? { role: 'blank', field, shown: stored } : { role: 'withheld', field };
  const terms = marks.flatMap((mark) => (mark.role === 'value' && mark.terms) || []);
  const isWhole = left.length === 0 && marks.every(({ key }) => !key);
  return {
    role: 'value',
    field,
    terms: JSON.stringify(field.container === 'list' ? terms : [...new Set(terms)].sort()),
    shown: isWhole ? stored : cut.fn.join(shown, otherArgsOf(cut)),
    key: marks.some(({ key }) => key) ? stored : undefined,
    rest: left.length > 0 ? cut.fn.join(left, otherArgsOf(cut)) : undefined,
  };
}

/** The mark of a value that is not split, or of one part of a value that is. */
function markOfPiece(field: Field, definition: Definition, piece: Value, context: ValueContext): Mark {
  const { conversions, language, published } = definition;
  let result = piece;
  for (const conversion of conversions.filter((candidate) => candidate !== cutOf(definition))) {
    if (conversion.op === 'link') return { field, ...markOfLink(conversion, result, context) };
    const converted = unlessBad(() => convert(conversion, definition, result, context.scope));
    if (converted === null) return { role: 'blank', field, shown: piece };
    if (converted === undefined) return { role: 'withheld', field };
    result = toValue(converted);
  }
  const terms = [
    literalOf(field, result),
    published.object && literalOf(field.inner().field(LABEL_KEY), piece),
    language && unlessBad(() => fillTemplate(language, context.scope))?.toLowerCase(),
  ];
  return { role: 'value', field, shown: piece, terms: terms.join('\0') };
}

function literalOf({ codec }: Field, { type, bytes }: Value): string {
  const { text, datatype } = spelledBy((sink) => codec.write(sink, bytes, type, 0));
  return `${datatype?.iri ?? ''} ${text}`;
}

/** Links are equal if their keys are, since an update does not know yet which documents those keys will find. */
function markOfLink(link: Link, reference: Value, { plan, scope, trustsLinks }: ValueContext): Mark {
  const target = targetOf(link, scope);
  const key = target && scope.run.keyIn(reference, target, '');
  if (!key) return { role: 'withheld' };
  const terms = `${target.className} ${sortKey(key)}`;
  const iris = target.join && scope.run.targetsOf(target.join, key);
  if (target.join && !iris?.length && !(trustsLinks && !iris)) return { role: iris ? 'hidden' : 'withheld', terms };
  if (!iris || publishesKey(plan, target.join)) return { role: 'value', terms, shown: key };
  return { role: 'value', terms, key, shown: stringValue(iris[0]) };
}

const publicKeys = new WeakMap<Join, boolean>();

/** Whether every document that a join may find publishes the field that it is joined on. A key in an IRI is published. */
export function publishesKey(plan: Plan, join: Join | undefined): boolean {
  if (!join) return true;
  const shows = ({ template, shape }: BoundClass): boolean =>
    join.paths.every(
      (path) => template.storedKeys.some((key) => key.path.join() === path.join()) || showsPath(shape, path),
    );
  return getOrAdd(publicKeys, join, () => plan.familyOf(plan.classNamed(join.className)).every(shows));
}

/** Whether all the plain values at a path are published as they are. */
function showsPath(shape: Shape, path: readonly string[]): boolean {
  const isShownBy = (field: Field): boolean => {
    const [start, { definition }] = [storedPath(field), field];
    if (!start || !definition || !startsWith(path, start)) return false;
    const { object } = definition;
    if (start.length === path.length)
      return (
        !(object ?? definition.property ?? definition.graphs) && isRevealed(definition) && !mayBeWithheld(definition)
      );
    return !object?.filters.length && !object?.variants.length && showsPath(field.inner(), path.slice(start.length));
  };
  return (
    shape.declared.some(isShownBy) ||
    (shape.isOpen && path[0] !== '_id' && !shape.field(path[0]).definition && shape.field(path[0]).role === 'value')
  );
}
