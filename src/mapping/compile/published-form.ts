import {
  cutOf,
  givesIris,
  LABEL_KEY,
  linkOf,
  NODE_KEY,
  takesAnyCount,
  type Conversion,
  type Definition,
  type Form,
  type ObjectRule,
} from '../rules/definition.js';
import { pathExpr } from '../rules/expr.js';

/** What the mapper sees of a field. For example, one string with a `@separator` and an `@iri` is a set of IRIs. */
export function publishedForm(definition: Definition, label: string | undefined): Form {
  const { conversions, languages, language, depth } = definition;
  let form = definition.published;
  if (languages && form.type === 'Mixed') form = { ...form, type: 'String' };
  for (const conversion of conversions) form = converted(form, conversion, definition, label);
  const givesSeveral = cutOf(definition) || linkOf(definition)?.targets.some(({ join }) => join);
  if (depth === 0 && givesSeveral && !takesAnyCount(definition))
    form = { ...form, depth: 1, term: { '@container': '@set', ...form.term } };
  // Text with a computed tag is a language map of one entry.
  return language ? { ...form, term: { ...form.term, '@container': '@language' } } : form;
}

function converted(form: Form, conversion: Conversion, { place }: Definition, label: string | undefined): Form {
  if (conversion.op === 'link' ? conversion.isDirect : conversion.op === 'call' && conversion.fn.join) return form;
  // The other rules speak of the stored value, so they are checked once the conversion is undone.
  const rules = { required: form.rules.required };
  if (conversion.key === '@type') return { ...form, rules, type: 'Mixed' };
  if (conversion.op === 'call' && !givesIris(conversion))
    return { ...form, rules, type: conversion.fn.gives ?? form.type };
  const { '@type': datatype, '@language': tag, ...term } = form.term;
  const node = { depth: form.depth, term, rules };
  if (label === undefined) return { ...node, type: 'IRI' };
  const labelTerm = {
    '@container': '@set',
    ...(datatype ? { '@type': datatype } : {}),
    ...(tag ? { '@language': tag } : {}),
  };
  const text = plainDefinition(LABEL_KEY, label, place, { ...form, depth: 1, rules: {}, term: labelTerm });
  return { ...node, type: 'Object', object: objectRule({ fields: [idDefinition(place), text] }) };
}

/** The field in which a step puts the IRI of an object. */
export function idDefinition(place: string): Definition {
  return plainDefinition(NODE_KEY, '@id', place, { type: 'Mixed', depth: 0, rules: {}, term: {} });
}

function plainDefinition(key: string, iri: string, place: string, form: Form): Definition {
  return {
    ...{ key, name: key, iri, place, aliases: [], annotations: [], classes: [], isReverse: false },
    ...{ path: [key], source: pathExpr([key]), conversions: [], isMoved: false, isConverted: false },
    ...form,
    published: form,
  };
}

export function objectRule(parts: Partial<ObjectRule>): ObjectRule {
  const isPlain = { isNamedByStep: false, isFlat: false, isOpen: false };
  return { fields: [], filters: [], variants: [], reads: [], ...isPlain, ...parts };
}
