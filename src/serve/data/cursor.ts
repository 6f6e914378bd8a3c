import { createCipheriv, createHash, createHmac, randomBytes } from 'node:crypto';
import { toValue } from '../../bson/literal.js';
import { fieldOf, numberOf, T, type Value } from '../../bson/read.js';
import { isWellFormed } from '../../bson/validate.js';
import { CURSOR, type Call } from '../call.js';
import { Problem } from '../http/problem.js';
import type { Dataset } from './dataset.js';

/*
 * Where a page starts. That is an `_id`, which the model may not publish, so it is encrypted. The key is made from the
 * collection's UUID: no client knows that, and every server of one database does, after a restart too.
 */

export interface Cursor {
  /** Which of a fragment's parts. A list has one. */
  part: number;
  id?: Value;
  /** How many of that document's items lie before the cursor. */
  skip?: number;
  /** The page ends at the cursor, instead of starting there. */
  isBackward?: boolean;
}

const TAG_BYTES = 16;
const OWN_SECRET = randomBytes(16).toString('hex');

function keyFor({ source }: Dataset, collection: string | undefined): Buffer {
  // A view has no UUID, so it borrows that of the collection that it reads.
  const info = source.collections.find(({ name }) => name === collection);
  const uuid = info?.uuid ?? source.collections.find(({ name }) => name === info?.options.viewOn)?.uuid;
  return createHash('sha256')
    .update(collection === undefined ? '' : (uuid ?? OWN_SECRET))
    .digest();
}

function tagOf(key: Buffer, plain: Buffer): Buffer {
  return createHmac('sha256', key).update(plain).digest().subarray(0, TAG_BYTES);
}

/** It is its own inverse. */
function crypt(key: Buffer, tag: Buffer, bytes: Buffer): Buffer {
  return createCipheriv('aes-256-ctr', key, tag).update(bytes);
}

/** `parts` are the collections that the pages come from. Equal cursors give equal text, so pages can be cached. */
function sealCursor(dataset: Dataset, parts: string[], { part, id, skip, isBackward }: Cursor): string {
  const key = keyFor(dataset, parts[part]);
  const plain = toValue({ id, skip: skip || undefined, ...(isBackward && { isBackward }) }).bytes;
  const tag = tagOf(key, plain);
  return `${part}.${Buffer.concat([tag, crypt(key, tag, plain)]).toString('base64url')}`;
}

/** The addresses of the pages on either side of one. */
export interface Paging {
  previous?: string;
  next?: string;
}

export function pagingOf(
  call: Call,
  parts: string[],
  { previous, next }: { previous?: Cursor; next?: Cursor },
): Paging {
  const urlOf = (cursor?: Cursor): string | undefined =>
    cursor && call.urlWith(CURSOR, sealCursor(call.dataset, parts, cursor));
  return { previous: urlOf(previous), next: urlOf(next) };
}

export function openCursor(dataset: Dataset, parts: string[], text: string | null): Cursor {
  if (text === null) return { part: 0 };
  const [, part, sealed = ''] = /^(\d{1,9})\.([\w-]{28,})$/.exec(text) ?? [];
  const key = keyFor(dataset, parts[Number(part)]);
  const bytes = Buffer.from(sealed, 'base64url');
  const tag = bytes.subarray(0, TAG_BYTES);
  const plain = part === undefined ? undefined : crypt(key, tag, bytes.subarray(TAG_BYTES));
  if (!plain || !tagOf(key, plain).equals(tag) || !isWellFormed(plain, T.document))
    throw Problem.ofField(400, CURSOR, 'this is no page of the data as it is now. Start again from the first.');
  const skip = fieldOf(plain, 'skip');
  return {
    part: Number(part),
    id: fieldOf(plain, 'id'),
    skip: skip?.type === T.int32 ? numberOf(skip) : 0,
    isBackward: fieldOf(plain, 'isBackward') !== undefined,
  };
}
