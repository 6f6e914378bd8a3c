import type { Call } from '../call.js';
import { descriptionOf } from '../data/model-description.js';

/** The first context that a body names by a URL, alone or at the start of an array. */
const NAMED_CONTEXT = /("@context"\s*:\s*(?:\[\s*)?)"([^"]*)"/;

/** Puts the server's own context in the place of its URL, since the context of a body is never fetched. */
export function withOwnContext(call: Call, body: Buffer): Buffer {
  // In Latin-1, each character stands for one byte, so the rest of the body stays as it is.
  const match = NAMED_CONTEXT.exec(body.toString('latin1'));
  if (!match || call.iriAt(match[2].replaceAll('\\/', '/')) !== `${call.dataset.plan.settings.base}/context`)
    return body;
  const described = descriptionOf(call.dataset)?.context(() => undefined);
  const context = call.dataset.plan.settings.context?.context ?? (described && JSON.parse(described)['@context']);
  if (!context) return body;
  return Buffer.concat([
    body.subarray(0, match.index + match[1].length),
    Buffer.from(JSON.stringify(context)),
    body.subarray(match.index + match[0].length),
  ]);
}
