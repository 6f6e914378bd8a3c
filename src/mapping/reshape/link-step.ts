import { BadValue, excerpt } from '../../base/errors.js';
import { stringAt, T } from '../../bson/read.js';
import { Template, type TemplateKey } from '../../values/template.js';
import { keyOfNode } from '../links/references.js';
import type { DocumentClass } from '../shape.js';
import { filled, restoreKeys } from './keys.js';
import type { Join, Step, Target } from './step.js';

/** One class that a reference may point to. */
export interface LinkTarget extends Target {
  named: Pick<DocumentClass, 'name' | 'template' | 'identity'>;
  /** Present if `dump` looks the target up. */
  join?: Join;
  /** Whether `load` must too, since the IRI does not hold the key. */
  isKeyHidden: boolean;
}

/** A reference becomes the IRIs of its targets. With `classKey`, that stored field says which class is meant. */
export function linkStep(targets: LinkTarget[], name: string, classKey?: TemplateKey): Step {
  const classTemplate = classKey && new Template(['', ''], [classKey], true);
  return {
    joins: targets.some(({ join }) => join),
    publish(value, scope) {
      const { run } = scope;
      const className = classTemplate && filled(classTemplate, scope);
      const target = classKey ? targets.find((candidate) => candidate.className === className) : targets[0];
      if (!target) return void run.count('withheld', name);
      const key = run.keyIn(value, target, name);
      if (!key) return undefined;
      const { join, named } = target;
      if (!join) return (named.template.key === '_id' && named.identity.nodeOf(key)) || named.template.fill(key);
      const iris = run.targetsOf(join, key);
      if (!iris?.length) return void run.count(iris ? 'filtered' : 'dangling', name, key);
      return iris;
    },
    restore(value, spot) {
      const iri = value.type === T.string ? stringAt(value.bytes) : '';
      // A class whose template the IRI has is the likeliest.
      for (const target of targets.toSorted(
        (a, b) => Number(b.named.template.matches(iri)) - Number(a.named.template.matches(iri)),
      )) {
        const { named, join, isKeyHidden } = target;
        const guess =
          spot.run.isSeeking && named.template.key === target.key.name ? named.template.keyOf(iri) : undefined;
        const key = isKeyHidden ? (spot.run.keyOf(join!, iri) ?? guess) : keyOfNode(named, iri);
        if (!key) continue;
        if (classTemplate) restoreKeys(classTemplate, target.className, spot);
        return key;
      }
      if (spot.run.isSeeking) return undefined;
      const wanted = targets.map(({ className, key }) => `${className} with a ${key.name}`).join(' or ');
      throw new BadValue(
        `<${excerpt(iri, 200)}> is no ${wanted}, in the input or the database. Load that too, or mend the link.`,
      );
    },
  };
}
