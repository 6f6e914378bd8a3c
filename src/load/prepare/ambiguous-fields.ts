import type { Warn } from '../../base/hooks.js';
import type { Field, Shape } from '../../mapping/shape.js';

/** All that tells a field's triples from those of another. */
function signatureOf({ accepts, type, container, map, coercion, language, classes, ref }: Field): string {
  const datatype = typeof coercion === 'object' ? coercion.iri : coercion;
  return JSON.stringify([
    accepts[0],
    type,
    container === 'list',
    map,
    datatype,
    language,
    classes.map(({ iri }) => iri),
    ref?.name,
  ]);
}

/** Two fields may well be published as one property, but a load cannot then tell which a value came from. */
export function warnOfAmbiguousFields(shape: Shape, warn: Warn): void {
  const first = new Map<string, Field>();
  for (const field of shape.declared) {
    if (field.role !== 'value' || !field.definition || field.claims || field.definition.repeats) continue;
    const rival = first.get(signatureOf(field));
    if (!rival) first.set(signatureOf(field), field);
    else
      warn(
        'model',
        `${field.definition.place}: ${rival.key} has the same property and type, and takes all its values. To keep them apart, map one to another property.`,
      );
    warnOfAmbiguousFields(field.inner(), warn);
  }
}
