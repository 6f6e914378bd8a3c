import { createHash } from 'node:crypto';
import { isValidUtf8 } from '../../base/bytes.js';
import { BadValue, quote } from '../../base/errors.js';
import { stringAt, T, type Value } from '../../bson/read.js';
import { stringValue } from '../../bson/write.js';
import { isValidIri, isWritableIri } from '../../rdf/iri.js';
import { isBlankId, looksLikeIri } from '../../values/ids.js';
import type { Template } from '../rules/template.js';
import type { DeclaredType } from '../../values/types.js';

/** Which node a document is, where no template says so. */
export interface Identity {
  /** The node that an `_id` is by itself: an IRI, or a blank node as `_:` and 24 hex digits. */
  nodeOf(id: Value): string | undefined;
  /** The `_id` of a new document for a node. Throws BadValue if there can be none. */
  idOf(node: string): Value;
}

/** No `_id` is a node. A blank node gets the ObjectId that its name spells. */
export const BY_TEMPLATE: Identity = { nodeOf: () => undefined, idOf: hashedId };

/** The `_id` is the node's text, but only the document's id field says that it is. */
export const BY_ID_FIELD: Identity = { nodeOf: () => undefined, idOf: stringValue };

/** Every `_id` that can be written as a node is that node. */
export const BY_TEXT: Identity = {
  nodeOf(id) {
    const text = id.type === T.string ? stringAt(id.bytes) : '';
    return isBlankId(text) || isWritableIri(text) ? text : undefined;
  },
  idOf: stringValue,
};

function hashedId(node: string): Value {
  const bytes = isBlankId(node)
    ? Buffer.from(node.slice(2), 'hex')
    : createHash('sha256').update(node).digest().subarray(0, 12);
  return { type: T.objectId, bytes };
}

/** The identity of a model's class. With `comesBack`, an `_id` is a node only if that test passes. */
export function declaredIdentity(
  name: string,
  template: Template,
  idType: DeclaredType = 'String',
  comesBack?: (iri: string) => boolean,
): Identity {
  const takesText = idType === 'String' || idType === 'IRI' || idType === 'Mixed';
  return {
    nodeOf(id) {
      if (id.type !== T.string) return undefined;
      const text = stringAt(id.bytes);
      if (isBlankId(text)) return comesBack ? undefined : text;
      if (idType !== 'IRI' && !looksLikeIri(text)) return undefined;
      if (comesBack) {
        const isText = takesText && template.key === '_id' && isValidUtf8(id.bytes, 4, id.bytes.length);
        return isText && comesBack(text) ? text : undefined;
      }
      if (isValidIri(text)) return text;
      throw new BadValue(`${quote(text)} stands for an IRI, but is not a valid one. Percent-encode it.`);
    },
    idOf(node) {
      if (idType === 'ObjectId' || template.key !== '_id') return hashedId(node);
      if (takesText) return stringValue(node);
      throw new BadValue(
        `the ids of ${name} are of type ${idType}, and ${quote(node)} holds none. Use an IRI like ${template.prefix}…, or link the two with owl:sameAs.`,
      );
    },
  };
}
