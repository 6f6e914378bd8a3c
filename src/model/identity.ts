import { createHash } from 'node:crypto';
import { isValidUtf8 } from '../base/bytes.js';
import { BadValue, quote } from '../base/errors.js';
import { stringAt, T, type Value } from '../bson/read.js';
import { stringValue } from '../bson/write.js';
import type { Plan } from '../mapping/plan.js';
import type { DocumentClass } from '../mapping/shape.js';
import { isValidIri, isWritableIri } from '../rdf/iri.js';
import { isBlankId, looksLikeIri } from '../values/ids.js';
import { isOrdinaryIri } from '../values/value-objects.js';

/* Which node a document is: `nodeOfId` one way, `idOfNode` the other. */

/** The node that an `_id` is by itself, with no template: an IRI, or a blank node as `_:` and 24 hex digits. */
export function nodeOfId(plan: Plan, collection: DocumentClass, id: Value): string | undefined {
  if (id.type !== T.string || collection.kind === 'direct' || collection.kind === 'context') return undefined;
  const text = stringAt(id.bytes);
  if (collection.kind === 'inferred') return isBlankId(text) || isWritableIri(text) ? text : undefined;
  const { lossless, genid } = plan.settings;
  if (isBlankId(text)) return lossless ? undefined : text;
  if (collection.idType !== 'IRI' && !looksLikeIri(text)) return undefined;
  if (lossless) {
    const comesBack = isValidUtf8(id.bytes, 4, id.bytes.length) && isOrdinaryIri(text, genid) && !plan.classOfIri(text);
    return comesBack && collection.template.key === '_id' && takesTextIds(collection) ? text : undefined;
  }
  if (isValidIri(text)) return text;
  throw new BadValue(`${quote(text)} stands for an IRI, but is not a valid one. Percent-encode it.`);
}

function takesTextIds({ idType = 'String' }: DocumentClass): boolean {
  return idType === 'String' || idType === 'IRI' || idType === 'Mixed';
}

/** Whether a class's new documents get an `_id` hashed from their IRI, which is then kept as an alias if it is foreign. */
export function hasHashedIds(collection: DocumentClass): boolean {
  return collection.kind === 'class' && (collection.idType === 'ObjectId' || collection.template.key !== '_id');
}

/** The `_id` of a new document whose node does not hold one. */
export function idOfNode(collection: DocumentClass, node: string): Value {
  if (hasHashedIds(collection)) {
    const bytes = isBlankId(node)
      ? Buffer.from(node.slice(2), 'hex')
      : createHash('sha256').update(node).digest().subarray(0, 12);
    return { type: T.objectId, bytes };
  }
  const { idType, name, template } = collection;
  if (takesTextIds(collection)) return stringValue(node);
  throw new BadValue(
    `the ids of ${name} are of type ${idType}, and ${quote(node)} holds none. Use an IRI like ${template.prefix}…, or link the two with owl:sameAs.`,
  );
}
