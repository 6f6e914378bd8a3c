import { BadValue, excerpt } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import { keyOfNode } from '../links/references.js';
import type { Link, LinkTarget } from '../rules/definition.js';
import { fillTemplate } from '../rules/evaluate.js';
import { restoreKeys } from './restore-keys.js';
import type { PublishingScope, Restoring, Step } from './step.js';

/** Where a stored reference leads: the key that it holds, and the IRIs of its targets. */
export function followLink(
  { targets, classKey }: Link,
  reference: Value,
  scope: PublishingScope,
  name: string,
): { target: LinkTarget; key: Value; iris: string | readonly string[] } | undefined {
  const { run } = scope;
  const className = classKey && fillTemplate(classKey, scope);
  const target = classKey ? targets.find((candidate) => candidate.className === className) : targets[0];
  const key = target && run.keyIn(reference, target, name);
  if (!key) return void run.count('withheld', name);
  const { join, named } = target;
  if (!join)
    return {
      target,
      key,
      iris: (named.template.key === '_id' && named.identity.nodeOf(key)) || named.template.fill(key),
    };
  const iris = run.targetsOf(join, key);
  return iris?.length ? { target, key, iris } : void run.count(iris ? 'filtered' : 'dangling', name, key);
}

/** A reference becomes the IRIs of its targets. */
export function linkStep(link: Link, name: string): Step {
  const { targets, classKey } = link;
  return {
    publish: (value, scope) => followLink(link, value, scope, name)?.iris,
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
      throw new BadValue(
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
