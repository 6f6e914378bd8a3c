import { isRecord } from '../../base/collections.js';

/** The short forms of YARRRML's keys. */
const SHORT_FORMS = {
  mappings: ['mapping', 'm'],
  sources: ['source'],
  subjects: ['subject', 's'],
  predicateobjects: ['predicateobject', 'po'],
  predicates: ['predicate', 'p'],
  inversepredicates: ['inversepredicate', 'iv', 'i'],
  objects: ['object', 'o'],
  graphs: ['graph', 'g'],
  conditions: ['condition', 'c'],
  targets: ['target', 't'],
  function: ['fn', 'f'],
  parameters: ['pms'],
  parameter: ['pm'],
  value: ['v'],
  quoted: ['quotedNonAsserted'],
  from: [],
};

/** The value under a key or any of its short forms. */
export function valueOf(owner: unknown, key: keyof typeof SHORT_FORMS): unknown {
  return isRecord(owner)
    ? [key, ...SHORT_FORMS[key]].map((form) => owner[form]).find((value) => value !== undefined)
    : undefined;
}

/** A reference, a source's formulation, or an IRI. */
const SIGN_OF_RULES = /\$\(|~\w|"[\w-]+:[\w/]/;

/** A keyword or a type, as the field of a model has them. */
const SIGN_OF_FIELD = /"@\w+":|"type":\[?"[A-Z]/;

/** Tells YARRRML from a model, which may have a class called `mappings`, and fields called `source` or `subject` in it. */
export function isYarrrml(root: unknown): root is Record<string, unknown> {
  const mappings = valueOf(root, 'mappings');
  if (!isRecord(mappings) || Object.keys({ ...(root as object), ...mappings }).some((key) => key.startsWith('@')))
    return false;
  return Object.values(mappings).some((rules) => {
    const text = JSON.stringify(
      (['sources', 'subjects', 'predicateobjects'] as const).map((key) => valueOf(rules, key)),
    );
    return SIGN_OF_RULES.test(text) && !SIGN_OF_FIELD.test(text);
  });
}
