import { BadValue } from './errors.js';

export const MB = 1024 * 1024;

/** What mjld refuses to read, so that no input exhausts memory or the stack. docs/files.md lists them. */
export const LIMITS = {
  /** One line of N-Quads, one Turtle or XML term, one JSON document. A 16 MB string can grow sixfold when escaped. */
  term: 128 * MB,
  /** JSON-LD that cannot be read node by node. */
  bufferedJson: 64 * MB,
  /** A model, a context or a plan. */
  settingsFile: 16 * MB,
  /** Levels of JSON, XML or BSON. */
  nesting: 500,
  /** Levels of brackets in Turtle, which is parsed without recursion. */
  turtleNesting: 10_000,
  /** Levels of a stored document, itself included. */
  documentDepth: 180,
  documentBytes: 16 * MB,
  /** The statements about one subject, as they are held for assembly. */
  subjectBytes: 128 * MB,
  /** The inferred model is held whole, by each thread. */
  inferredFields: 100_000,
  /** Layers of packing around one file: a .gz in a .zip has two. An archive can be made to hold itself. */
  packing: 4,
  /** Names in one zip or folder, which are held to be sorted. */
  archiveEntries: 500_000,
  /** The characters of one expression, and how deep its brackets and conditions may lie inside each other. */
  expressionLength: 2000,
  expressionDepth: 50,
  /** The values that one function may give, when each of its arguments gives several. */
  expressionValues: 1_000_000,
  /** One search for a regular expression. */
  patternSeconds: 2,
  /** The characters of a text that a SPARQL query builds. One huge allocation would end the process, and not just the query. */
  queryText: 4 * MB,
  yamlAliases: 10_000,
  /** One XML entity, expanded. */
  xmlEntity: MB,
  /** Text produced by XML entities, per byte of input. */
  xmlAmplification: 100,
} as const;

export function megabytes(bytes: number): string {
  return `${Math.round(bytes / MB)} MB`;
}

export function tooLarge(bytes: number): BadValue {
  return new BadValue(
    `its document would take ${bytes.toLocaleString('en-US')} bytes, and MongoDB allows 16 MB. Split the subject.`,
  );
}
