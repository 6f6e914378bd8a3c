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

/** Tells YARRRML from a model, which could have a class called `mappings`, but would have no list under `sources` or `po` there. */
export function isYarrrml(root: unknown): root is Record<string, unknown> {
  const mappings = valueOf(root, 'mappings');
  if (!isRecord(mappings) || Object.keys({ ...(root as object), ...mappings }).some((key) => key.startsWith('@')))
    return false;
  const isMapping = (rules: unknown): boolean => {
    const [sources, statements] = [valueOf(rules, 'sources'), valueOf(rules, 'predicateobjects')];
    const hasRules = Array.isArray(statements) && typeof statements[0] === 'object';
    return (
      hasRules ||
      (sources !== undefined &&
        /[:$]/.test(JSON.stringify(valueOf(rules, 'subjects')) ?? '') &&
        typeof sources !== 'boolean' &&
        !isRecord(sources))
    );
  };
  return Object.values(mappings).some(isMapping);
}
