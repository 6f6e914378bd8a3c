/** The root of every error that mjld raises on purpose. Its message names the place and the remedy. */
export class MjldError extends Error {
  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = new.target.name;
  }
}

/** An option, a model or a context is wrong. Nothing was read or written. */
export class UsageError extends MjldError {
  constructor(message: string, options?: ErrorOptions) {
    super('usage', message, options);
  }
}

/** Several faults of usage that are reported at once, each on a line of its own. */
export class UsageErrors extends UsageError {
  constructor(readonly lines: string[]) {
    super(lines.join('\n'));
  }
}

export type Position =
  | { file: string; line?: number }
  | { collection: string; id: string; path?: string }
  | { subject: string; path?: string };

/** A line, a document or a subject cannot be converted. */
export class DataError extends MjldError {
  constructor(
    readonly detail: string,
    readonly at: Position,
    options?: ErrorOptions,
  ) {
    super('data', `${formatPosition(at)}: ${detail}`, options);
  }
}

/** A load failed after it had begun to write. `cause` says why. */
export class PartialLoadError extends MjldError {
  constructor(
    readonly consequence: string,
    cause: MjldError,
  ) {
    super(cause.code, `${cause.message} ${consequence}`, { cause });
  }
}

/** Thrown by code that knows what is wrong with a value but not where it is; a caller makes it a DataError. */
export class BadValue extends Error {
  path?: string;

  /** Names the field, unless code closer to the value already has. */
  within(path: string): this {
    this.path ??= path;
    return this;
  }

  /** Adds the key of an enclosing field. */
  under(key: string): this {
    this.path = this.path === undefined ? key : `${key}.${this.path}`;
    return this;
  }
}

/** Returns the result of `work`, or undefined if it throws anything. */
export function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}

/** Returns the result of `work`, or undefined if it throws a BadValue. */
export function unlessBad<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch (error) {
    if (error instanceof BadValue) return undefined;
    throw error;
  }
}

function formatPosition(at: Position): string {
  if ('file' in at) return at.line === undefined ? at.file : `${at.file}, line ${at.line}`;
  const field = at.path ? `, field ${excerpt(at.path, 200)}` : '';
  return 'subject' in at ? `${excerpt(at.subject, 300)}${field}` : `${at.collection}, ${excerpt(at.id, 200)}${field}`;
}

export function excerpt(text: string, length = 80): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

/** Escapes the control characters that a terminal would otherwise obey. */
export function escapeControls(text: string): string {
  const escape = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return text.replace(/[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g, escape);
}

/** Users' text as it appears inside a message. */
export function quote(text: string): string {
  return JSON.stringify(excerpt(text));
}

const REMEDIES: Record<string, string> = {
  ENOENT: 'no such file or folder. Check the path',
  ENOTDIR: 'part of the path is not a folder. Check the path',
  EISDIR: 'it is a folder. Name a file',
  EACCES: 'permission denied. Check who may use it',
  EPERM: 'permission denied. Check who may use it',
  EROFS: 'the file system is read-only. Choose another place',
  ENOSPC: 'no space left on the disk. Free some, or choose another place',
  EDQUOT: 'no space left in the disk quota. Free some, or choose another place',
  EFBIG: 'the file is too large for this system. Raise the limit, or choose another place',
};

export function errorCode(error: unknown): unknown {
  return (error as { code?: unknown } | undefined)?.code;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Explains a failed system call. `action` reads on from "cannot", as in "read data.nq". */
export function fileError(action: string, cause: unknown): MjldError {
  if (cause instanceof MjldError) return cause;
  const code = String(errorCode(cause));
  const reason = REMEDIES[code] ?? messageOf(cause);
  return new MjldError(code === 'EPIPE' ? 'closed-pipe' : 'io', `cannot ${action}: ${reason}.`, { cause });
}

/** Makes a handler that throws `fileError`, as in `open(path).catch(cannot('read data.nq'))`. */
export function cannot(action: string): (cause: unknown) => never {
  return (cause) => {
    throw fileError(action, cause);
  };
}
