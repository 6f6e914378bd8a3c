/** A regular expression that matches just this text, in JavaScript, in MongoDB and in SHACL. */
export function patternOfText(text: string): string {
  return text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
}
