import { excerpt } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import { Misfit } from '../../values/functions/misfit.js';
import { keyOfNode } from '../links/references.js';
import type { Link, LinkTarget } from '../rules/definition.js';
import { fillTemplate, type Scope } from '../rules/evaluate.js';
import { restoreKeys } from './restore-keys.js';
import type { Restoring, Step } from './step.js';

/** The class that a reference points to. With a `refPath`, the stored document says which, and may name none. */
export function targetOf({ targets, classKey }: Link, scope: Scope): LinkTarget | undefined {
  if (!classKey) return targets[0];
  const className = fillTemplate(classKey, scope);
  return targets.find((target) => target.className === className);
}

/** A reference becomes the IRIs of its targets. With `isPrivate`, no message shows its key. */
export function linkStep(link: Link, name: string, isPrivate: boolean): Step {
  const { targets, classKey } = link;
  return {
    publish(value, scope) {
      const { run } = scope;
      const target = targetOf(link, scope);
      const key = target && run.keyIn(value, target, name);
      if (!key) return void run.count('withheld', name);
      const { join, named } = target;
      if (!join) return (named.template.key === '_id' && named.identity.nodeOf(key)) || named.template.fill(key);
      const iris = run.targetsOf(join, key);
      if (!iris && link.isOptional) return undefined;
      if (iris?.length) return iris;
      return void (iris ? run.count('filtered', name, key) : run.count('dangling', name, isPrivate ? undefined : key));
    },
    restore(value, spot) {
      const iri = value.type === T.string ? stringAt(value.bytes) : '';
      const hasForm = ({ named }: LinkTarget): number => Number(named.template.matches(iri));
      // A class whose template the IRI fits is the likeliest, so it is tried first.
      for (const target of targets.toSorted((a, b) => hasForm(b) - hasForm(a))) {
        const key = keyOfTarget(target, iri, spot.run);
        if (!key) continue;
        if (classKey) restoreKeys(classKey, target.className, spot);
        return key;
      }
      if (spot.run.isSeeking) return undefined;
      const wanted = targets.map(({ className, key }) => `${className} with a ${key.name}`).join(' or ');
      throw new Misfit(
        `<${excerpt(iri, 200)}> is no ${wanted}, in the input or the database. Load that too, or mend the link.`,
      );
    },
  };
}

function keyOfTarget({ named, key, join, isKeyHidden }: LinkTarget, iri: string, run: Restoring): Value | undefined {
  if (!join || !isKeyHidden) return keyOfNode(named, iri);
  const guess = run.isSeeking && named.template.key === key.name ? named.template.keyOf(iri) : undefined;
  return run.keyOf(join, iri) ?? guess;
}
