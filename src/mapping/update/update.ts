import type { Warn } from '../../base/hooks.js';
import { LIMITS, tooLarge } from '../../base/limits.js';
import { sortKey } from '../../bson/sort-key.js';
import { buildValue } from '../../bson/write.js';
import type { Found } from '../links/links.js';
import { joinKeysOf } from '../links/references.js';
import type { Plan } from '../plan.js';
import { LENIENT, partsOf, type Published } from '../published/shown.js';
import { linkOf, publishedWithin } from '../rules/definition.js';
import { demandMatch } from '../rules/filter.js';
import type { BoundClass } from '../shape.js';
import { combineByGraph } from './named-graphs.js';
import { checkLaws, Conflict, writeOutcome } from './outcome.js';
import { Rewriter, type Note, type Rewriting } from './rewriter.js';

/*
 * The one way in which a stored document changes: `load --mode merge` and `mirror`, PUT and PATCH all come here.
 * It keeps three laws, and throws Conflict if no result does:
 *
 * 1. Stating what is already published changes no byte.
 * 2. The result publishes what the input says: all of it, and after a mirror nothing else.
 * 3. What is not published is never changed, moved or made public. It goes only with the object that holds it.
 */

export interface Update extends Pick<Rewriting, 'mode' | 'form' | 'unchanged' | 'removesDefaults'> {
  /** The document as it is stored. `found` says where its links lead once the whole input is written. */
  stored: Published;
  /** The document that the input would make in an empty database, and the classes that the input gives it. */
  stated: Pick<Published, 'bytes' | 'writers'>;
  /** Dangling links count as published, so that an update which leaves one out removes it. */
  mendsLinks?: boolean;
}

export interface Updated {
  /** The stored buffer itself, if nothing changes. */
  bytes: Buffer;
  notes: Note[];
  /** Throws unless the result keeps the second and third laws. `found` must cover the links of the result. */
  check(found: Found | undefined): void;
}

/** Works out a document's new version. Both this and `check` may throw BadValue and Pending. */
export function update(plan: Plan, request: Update): Updated {
  const { stored, stated, mode, form } = request;
  const [bound] = stated.writers;
  const rewrites: Updated[] = [];
  const combine = (old: Buffer, bytes: Buffer): Buffer => {
    const rewritten = rewrite(plan, { ...request, stored: { ...stored, bytes: old }, stated: { ...stated, bytes } });
    rewrites.push(rewritten);
    return rewritten.bytes;
  };
  const bytes =
    bound.keepsGraphs && form === 'rdf'
      ? combineByGraph(bound, stored.bytes, stated.bytes, mode === 'merge', combine)
      : combine(stored.bytes, stated.bytes);
  if (bytes.length > LIMITS.documentBytes) throw tooLarge(bytes.length);
  return {
    bytes: bytes.equals(stored.bytes) ? stored.bytes : bytes,
    notes: rewrites.flatMap(({ notes }) => notes),
    check: (found) => rewrites.forEach(({ check }) => check(found)),
  };
}

/** Updates a document, or its part for one graph. */
function rewrite(plan: Plan, request: Update): Updated {
  const { stored, stated, form, mendsLinks } = request;
  const old = partsOf(plan, stored, { trustsLinks: mendsLinks });
  const inspector = form === 'json' ? LENIENT : undefined;
  const given = partsOf(plan, { ...stored, ...stated, found: undefined }, { trustsLinks: true, inspector });
  const rewriter = new Rewriter(old, given, {
    ...request,
    statedFilters: stated.writers.flatMap(({ filters = [] }) => filters),
    isInferred: stated.writers.some(({ isInferred }) => isInferred),
    mayGuess: plan.settings.model?.version === undefined,
  });
  const outcome = rewriter.rewrite();
  const { bytes } = buildValue((out) => writeOutcome(out, outcome));
  const check = (found: Found | undefined): void => {
    const writers = plan
      .feedsOf(stored.collection)[0]
      .classes.flatMap((root) => writerOf(plan, request, root, bytes) ?? []);
    const result = partsOf(plan, { ...stored, bytes, writers, found });
    outcome.inner?.forEach((entry, index) => checkLaws(entry, result.parts[index], request));
  };
  return { bytes, notes: rewriter.notes, check };
}

/** The class under `root` that writes the result. Throws if a stored field makes that another than the input says. */
function writerOf(plan: Plan, request: Update, root: BoundClass, result: Buffer): BoundClass | undefined {
  const { stored, stated, mode, form } = request;
  const [before, wanted] = [stored, stated].map(({ writers }) => writers.find((bound) => plan.rootOf(bound) === root));
  // The caller has left out a class that gives the document another IRI.
  if (!before && !wanted && plan.writerOf(root, stored.bytes)) return undefined;
  const writer = plan.writerOf(root, result);
  if (form === 'json') return writer;
  if (wanted) demandMatch(wanted.filters ?? [], result);
  const isAsStated = writer === wanted || writer === plan.writerOf(wanted ?? root, stated.bytes);
  if (!writer || isAsStated || (mode === 'merge' && (!wanted || plan.familyOf(wanted).includes(writer)))) return writer;
  throw new Conflict(
    `the stored value would keep the document in the class ${writer.definition?.name ?? writer.name}, which the input does not give it. Change that value in the database, or state the class.`,
  ).within(writer.filters?.at(-1)?.paths[0]?.join('.') ?? '');
}

/** Says, as warnings, what a user must know of an update that was made: what was guessed, and which links may have moved. */
export function warnOfUpdate(plan: Plan, collection: string, old: Buffer, { bytes, notes }: Updated, warn: Warn): void {
  const remedy = "Give the field a '@key' that says which item is which.";
  for (const { kind, path } of notes) {
    const field = `${collection}.${path}`;
    if (kind === 'guessed') warn('guessed', `${field}: edited items kept their private fields by a guess. ${remedy}`);
    if (kind === 'in-doubt')
      warn('private-removed', `${field}: items that could not be recognised lost their private fields. ${remedy}`);
  }
  for (const join of plan.joins) {
    const keysIn = (document: Buffer): string => joinKeysOf(join, document).map(sortKey).sort().join();
    if (!join.isKeyHidden || plan.classNamed(join.className).collection !== collection || keysIn(old) === keysIn(bytes))
      continue;
    const fields = plan.classes.flatMap(({ definition }) =>
      [...publishedWithin(definition.object.fields)]
        .filter((field) => linkOf(field)?.targets.some((target) => target.join === join))
        .map(({ name }) => `${definition.name}.${name}`),
    );
    warn(
      'links-moved',
      `${collection}.${join.paths.map((path) => path.join('.')).join(' or ')} changes, so the links of ${[...new Set(fields)].join(', ')} may have moved in documents that the input does not state. Check those.`,
    );
  }
}
