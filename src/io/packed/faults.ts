import { DataError } from '../../base/errors.js';

/** What a decoder throws. Its caller knows the file, and makes it a DataError. */
export class PackingFault extends Error {}

export function damaged(packing: string, reason: string): PackingFault {
  return new PackingFault(`the ${packing} data is damaged or cut short (${reason}). Fetch or pack the file again.`);
}

export const ENDS_EARLY = 'unexpected end of file';

export function namingFile(error: unknown, file: string): unknown {
  return error instanceof PackingFault ? new DataError(error.message, { file }, { cause: error }) : error;
}
