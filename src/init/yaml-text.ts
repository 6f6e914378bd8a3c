/* YAML with comments, written line by line. Users' text goes through `scalar` or `commented`, and so stays text. */

const UNPRINTABLE = /[\x00-\x1f\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]/g;

function escaped(text: string): string {
  return text.replace(UNPRINTABLE, (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

export function scalar(text: string): string {
  if (/^[\p{L}_][\p{L}\w-]*(:[\p{L}\w-]+)?$/u.test(text) && !/^(true|false|null|yes|no|on|off|y|n)$/i.test(text))
    return text;
  return escaped(text) === text && !text.includes("'") ? `'${text}'` : escaped(JSON.stringify(text));
}

/** The parts of a comment. Those that are false or undefined are left out. */
export type Notes = (string | false | undefined)[];

export function commented(line: string, notes: Notes): string {
  const text = escaped(notes.filter(Boolean).join('; '));
  return text === '' ? line : `${line}${line && ' '}# ${text}`;
}

export function indented(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}

export interface FieldText {
  key: string;
  type?: string;
  /** The entries of its `@context`, and its other keys, as YAML. */
  context?: string[];
  more?: string[];
  fields?: string[];
  notes?: Notes;
}

/** A field with `fields` is written as a block, and any other on one line. */
export function fieldLines({ key, type, context = [], more = [], fields, notes = [] }: FieldText): string[] {
  const entries = [
    ...(context.length > 0 ? [`'@context': {${context.join(', ')}}`] : []),
    ...(type ? [`type: ${type}`] : []),
    ...more,
  ];
  if (fields) return [commented(`${scalar(key)}:`, notes), ...indented([...entries, 'fields:', ...indented(fields)])];
  return [commented(`${scalar(key)}: ${type && entries.length === 1 ? type : `{${entries.join(', ')}}`}`, notes)];
}
