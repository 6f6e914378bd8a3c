import { toArray } from '../../base/collections.js';
import { INCLUDED, NO_IRI } from '../../model/model.js';
import type { Choice } from '../../model/settings.js';
import type { Rules } from '../../model/validation.js';
import { spell } from '../../values/literals.js';
import type { DeclaredField } from '../shape.js';
import { cutOf, givesIris, linkOf, resultOf, type Conversion, type Definition } from './definition.js';
import { Template } from './template.js';

/* What can be known of a field's published values without any document. */

/** All the texts or IRIs that a field can publish, if they can be listed. */
export function listedResults(definition: Definition): string[] | undefined {
  const result = resultOf(definition);
  if (result.op === 'constant') return [result.text];
  return result.op === 'call' ? result.fn.rows?.map(([, value]) => spell(value).text) : undefined;
}

/** The template that all of a field's published IRIs or texts come from, if there is one. */
export function resultTemplate(definition: Definition): Template | undefined {
  const result = resultOf(definition);
  return result.op === 'template' ? result.template : definition.object?.template;
}

/** A test of whether a field could have published an IRI or a text. Returns undefined if it could be any. */
export function claimsOf(definition: Definition): ((text: string) => boolean) | undefined {
  const listed = listedResults(definition);
  if (listed) {
    const result = resultOf(definition);
    const texts = new Set(result.op === 'constant' ? [...listed, spell(result.value).text] : listed);
    return (text) => texts.has(text);
  }
  // A field's own keys may hold anything here, so that a value with a stray `/` is reported by the field that meant it.
  const loose = toArray(resultTemplate(definition)).map(({ texts, keys }) => new Template(texts, keys, true));
  const templates = linkOf(definition)?.targets.map(({ named }) => named.template) ?? loose;
  return templates.length > 0 ? (text) => templates.some((template) => template.matches(text)) : undefined;
}

/** Whether a field's stored values can be read from what it publishes. An `@iri` with no `{.}` and no `@label` hides them. */
export function isRevealed({ conversions, published }: Definition): boolean {
  return conversions.every((conversion) => {
    if (conversion.op === 'link' || (givesIris(conversion) && published.object)) return true;
    return conversion.op === 'call' ? conversion.fn.invert : conversion.template.keys.some(({ op }) => op === 'value');
  });
}

/** Whether `dump` may leave out a stored value that keeps the field's type and rules. */
export function mayBeWithheld({ conversions, object }: Definition): boolean {
  const isPartial = (conversion: Conversion): boolean =>
    conversion.op === 'link' || (conversion.op === 'call' && conversion.fn.rows !== undefined);
  return conversions.some(isPartial) || Boolean(object?.filters.length);
}

/** The rules that a stored value keeps as a whole. Those of a field that is split speak of each part. */
export function storedRules(definition: Definition | undefined): Rules {
  if (!definition || linkOf(definition) || cutOf(definition)) return {};
  const [first] = definition.conversions;
  const rows = first?.op === 'call' ? first.fn.rows : undefined;
  return { enum: rows?.map(([value]) => spell(value).text), ...definition.rules };
}

/** The model's key without which a field's stored values would say something else than `dump` does. */
export function reshapingKeyOf({ definition, codec }: DeclaredField): string | undefined {
  const { isMoved, path, conversions, object } = definition;
  if (isMoved) return '@path';
  if (definition.property) return 'template for the property';
  if (definition.iri === INCLUDED) return INCLUDED;
  if (!path) return conversions.at(-1)?.key === 'localField' ? 'localField' : '@value';
  if (object?.filters.length) return '@where';
  return (
    conversions.findLast((conversion) => conversion.op !== 'link' || !conversion.isDirect)?.key ?? codec.respelledBy
  );
}

/** The IRIs that a view writes for a class or a property. `internal` is its IRI under the model's own namespace. */
export function viewIris(
  { iri, aliases }: { iri?: string; aliases: string[] },
  internal: string,
  view: Choice<'classIris'> = 'mapped',
): string[] {
  if (iri === NO_IRI || iri === INCLUDED) return [];
  const mapped = iri ?? internal;
  if (view === 'all') return [...new Set([mapped, internal, ...aliases])];
  if (view === 'internal') return [internal];
  return view === 'same-as' && aliases.length > 0 ? aliases : [mapped];
}
