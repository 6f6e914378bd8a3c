export interface Flag {
  describe: string;
  alias?: string;
  /** Default `string`. */
  type?: 'boolean' | 'number' | 'list';
  /** For help and completion; the library checks them. */
  choices?: string[];
  /** The option of the library, where its name is not the flag's in camel case. */
  option?: string;
}

export type Flags = Record<string, Flag>;

const VIEWS = ['mapped', 'internal', 'same-as', 'all'];
const FORMAT_CHOICES = ['nquads', 'ntriples', 'turtle', 'trig', 'jsonld', 'ndjsonld', 'rdfxml'];

export const SERVER: Flags = {
  uri: { describe: 'Connection string. Default: MONGODB_URI, then the local server' },
  db: { alias: 'd', describe: 'Database name, or a whole connection string' },
  'retry-for': { type: 'number', describe: 'Seconds for which a failing server is tried again. Default: 30' },
};

export const COLLECTIONS: Flags = {
  collection: { alias: 'c', type: 'list', option: 'collections', describe: 'Only this collection (repeatable)' },
  'exclude-collection': { type: 'list', option: 'excludeCollections', describe: 'Not this collection (repeatable)' },
};

export const READ_PREFERENCE: Flags = {
  'read-preference': {
    choices: ['primary', 'primaryPreferred', 'secondary', 'secondaryPreferred', 'nearest'],
    describe: 'Which member of a replica set to read',
  },
};

export const FROM: Flags = { from: { describe: 'No server: a mongodump folder or archive, BSON or JSON; - is stdin' } };

export const SELECTION: Flags = {
  ...FROM,
  ...READ_PREFERENCE,
  query: { alias: 'q', describe: 'Filter, as Extended JSON' },
  limit: { type: 'number', describe: 'At most this many documents of each collection' },
  'check-links': { type: 'boolean', describe: 'Look up every reference, and leave out those that lead nowhere' },
  snapshot: { type: 'boolean', describe: 'Read one point in time (replica sets)' },
  plan: { describe: 'A plan from mjld split' },
  part: { type: 'number', describe: 'The part of the plan, counted from 0' },
};

export const MODEL: Flags = {
  model: {
    alias: 'm',
    describe: 'Model, RML mapping, Mongoose module, or "none". Default: mjld.yaml, .yml or .json here',
  },
  base: { describe: 'What IRIs start with. Default: http://example.org' },
};

export const MAPPING: Flags = {
  context: { describe: 'A JSON-LD context to use instead of a model' },
  'embedded-context': { type: 'boolean', describe: 'Documents carry their own @context' },
  unmapped: { choices: ['skip', 'keep', 'error'], describe: 'For what the model does not name. Default: skip' },
  lossless: { type: 'boolean', describe: 'With a model: keep everything, so that documents come back exactly' },
  strict: {
    type: 'boolean',
    describe: "Stop at what does not fit the model. Default: the model's @strict; --no-strict overrides it",
  },
};

export const VIEW: Flags = {
  'class-iris': { choices: VIEWS, describe: 'Which IRIs to write for classes. Default: mapped' },
  'property-iris': { choices: VIEWS, describe: 'Which IRIs to write for properties. Default: mapped' },
  arrays: { choices: ['list', 'set', 'seq'], describe: 'For arrays with no declared container' },
  graph: { describe: 'The fourth column: none, collection, document, or an IRI. Default: what load kept' },
  skolem: { type: 'boolean', describe: 'Write blank nodes as IRIs, as mjld diff needs' },
};

export const TEXT: Flags = {
  encoding: { describe: 'The encoding of input that is not UTF-8 and does not say so' },
  'input-base': { describe: 'What relative IRIs in the input resolve against' },
  'context-map': { type: 'list', describe: 'URL=FILE or PREFIX=FOLDER: read remote contexts from disk (repeatable)' },
  'allow-remote-contexts': { type: 'boolean', describe: 'Fetch contexts that are named by a URL' },
};

export const NAMING: Flags = {
  collect: { type: 'list', describe: 'A class that gets a collection; the first that fits wins (repeatable)' },
  'field-names': { choices: ['local', 'prefixed'], describe: "prefixed uses the input's prefixes, as in wdt_P31" },
};

export const INPUT_FORMAT: Flags = {
  format: {
    alias: 'f',
    choices: FORMAT_CHOICES,
    describe: 'Syntax of the input. Default: by extension and first bytes',
  },
};

export const OUTPUT_FORMAT: Flags = {
  format: { alias: 'f', choices: FORMAT_CHOICES, describe: 'Syntax of the output. Default: by extension, else nquads' },
};

export const OUT: Flags = {
  out: { alias: 'o', describe: 'File to write; it appears only when complete. Default: stdout' },
};

export const ON_ERROR: Flags = {
  'on-error': { choices: ['stop', 'skip'], describe: 'At a record that cannot be converted. Default: stop' },
};

export const FAULTS: Flags = {
  ...ON_ERROR,
  rejects: { describe: 'File for skipped records, to mend and feed back' },
  'dry-run': { type: 'boolean', describe: 'Read and check everything, and write nothing' },
};

export const MAX_DELETES: Flags = {
  'max-deletes': {
    type: 'number',
    describe: 'Stop rather than delete over 100 documents and over this percentage. Default: 50',
  },
};

export const QUIET: Flags = {
  quiet: { type: 'boolean', describe: 'No progress or summary; warnings and errors still show' },
};

export const RUN: Flags = {
  jobs: { alias: 'j', type: 'number', describe: 'Threads. Default: the cores, up to 4' },
  memory: { type: 'number', describe: 'Megabytes of working data held before it spills. Default: 32' },
  'temp-dir': { describe: 'Folder for spill files' },
  report: { describe: 'File for the summary, as JSON' },
  ...QUIET,
};
