import { attempt, UsageError } from '../base/errors.js';

/** The collection that holds the inferred model. Every name under `mjld.` is mjld's own. */
export const MODEL_COLLECTION = 'mjld.model';

export interface AddressOptions {
  /** A connection string. Default: `MONGODB_URI`, then the local server. */
  uri?: string;
  /** A database's name, or a whole connection string. Default: the database that the connection string names. */
  db?: string;
}

function isConnectionString(text: string): boolean {
  return /^mongodb(\+srv)?:\/\//i.test(text);
}

export function resolveAddress({ uri, db }: AddressOptions): { uri: string; db?: string } {
  if (db !== undefined && isConnectionString(db)) {
    if (uri !== undefined) throw new UsageError('--db and --uri both give a connection string. Keep one.');
    [uri, db] = [db, undefined];
  }
  if (uri === '') throw new UsageError('--uri is empty. Give a connection string, or leave the flag out.');
  uri ??= process.env.MONGODB_URI || 'mongodb://127.0.0.1:27017';
  if (!isConnectionString(uri)) {
    throw new UsageError('a connection string starts with mongodb:// or mongodb+srv://. Check --uri or MONGODB_URI.');
  }
  // The driver would take the rest of such a password for a host, look it up, and name it in its error.
  if (/^[^?]*@[^?]*@|^[^?]*@[^?]*\?[^=]*@/.test(uri)) {
    throw new UsageError('the connection string is not valid: percent-encode any of :/?#[]@% in the password.');
  }
  db ??= databaseOf(uri);
  if (db !== undefined) checkDatabaseName(db);
  return { uri, db };
}

function databaseOf(uri: string): string | undefined {
  const name = /^[^:]+:\/\/(?:[^?]*@)?[^/?]*\/([^?@]+)(?:\?|$)/.exec(uri)?.[1];
  return name && percentDecode(name);
}

/** Returns the text as it is if its escapes are not valid. */
export function percentDecode(text: string): string {
  return attempt(() => decodeURIComponent(text)) ?? text;
}

export function checkDatabaseName(name: string): void {
  if (/^[^/\\. "$\0]+$/.test(name) && Buffer.byteLength(name) < 64) return;
  // It may be a mistyped connection string, password and all.
  const shown = name.includes('@') ? 'that' : JSON.stringify(name);
  throw new UsageError(`${shown} cannot name a database. Give --db 1 to 63 bytes, with no space and none of /\\."$`);
}

export function isSystemDatabase(name: string): boolean {
  return ['admin', 'config', 'local'].includes(name.toLowerCase());
}

export function isInternalCollection(name: string): boolean {
  return name.startsWith('system.') || name.startsWith('mjld.');
}

/** A namespace has at most 255 bytes, of which the database and the dot take two or more. */
export function isValidCollectionName(name: string): boolean {
  return /^[^.$\0][^$\0]*$/.test(name) && Buffer.byteLength(name) <= 253 && !isInternalCollection(name);
}

/** Hides the password of any connection string in a text. */
export function maskSecrets(text: string): string {
  return text
    .replace(/(mongodb[\w+]*:\/*[^:\s/]*):\S*@/gi, '$1:***@')
    .replace(/((?:password|AWS_SESSION_TOKEN)[=:])[^&\s]+/gi, '$1***');
}
