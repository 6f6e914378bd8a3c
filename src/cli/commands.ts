import {
  COLLECTIONS,
  FAULTS,
  FROM,
  INPUT_FORMAT,
  MAPPING,
  MAX_DELETES,
  MODEL,
  NAMING,
  ON_ERROR,
  OUT,
  OUTPUT_FORMAT,
  QUIET,
  READ_PREFERENCE,
  RUN,
  SELECTION,
  SERVER,
  TEXT,
  VIEW,
  type Flags,
} from './flags.js';

export interface Command {
  describe: string;
  /** What follows the command's name, and how many words that may be. */
  operands: [usage: string, least: number, most: number];
  /** By the heading under which help shows them. */
  groups: Record<string, Flags>;
  examples: [string, string][];
}

function without(flags: Flags, ...names: string[]): Flags {
  return Object.fromEntries(Object.entries(flags).filter(([name]) => !names.includes(name)));
}

export const COMMANDS = {
  dump: {
    describe: 'Write a database as RDF',
    operands: ['', 0, 0],
    groups: {
      Source: { ...SERVER, ...COLLECTIONS, ...SELECTION },
      Mapping: { ...MODEL, ...MAPPING, ...VIEW, ...TEXT },
      Output: {
        ...OUT,
        ...OUTPUT_FORMAT,
        resume: { type: 'boolean', describe: 'Continue an interrupted dump to --out' },
        distinct: { type: 'boolean', describe: 'Write each quad once (N-Quads and N-Triples)' },
        describe: { describe: 'File for a description of the dump in DCAT and VoID, such as about.ttl' },
        'download-url': { describe: 'Where the dump will be published, for --describe' },
      },
      Run: { ...FAULTS, ...RUN },
    },
    examples: [
      ['mjld dump --db shop > data.nq', 'Every collection, as N-Quads'],
      ['mjld dump --db shop -m shop.yaml -o shop.ttl.gz', 'By a model, as packed Turtle'],
      ['mjld dump --from dump/shop', 'From the files of mongodump'],
    ],
  },
  load: {
    describe: 'Read RDF into a database',
    operands: ['[FILE...]', 0, Infinity],
    groups: {
      Input: {
        ...INPUT_FORMAT,
        graph: { describe: 'Take only this graph. Default: the union of all' },
        lenient: { type: 'boolean', describe: 'Mend bad terms: encode the spaces in an IRI, and read en_US as en-US' },
        ...TEXT,
      },
      Mapping: {
        ...MODEL,
        ...MAPPING,
        ...NAMING,
        'keep-graphs': { type: 'boolean', describe: 'Store graph names, so that dump gives the dataset back' },
        'same-as': { choices: ['merge', 'keep'], describe: 'What owl:sameAs does. Default: merge' },
        'max-aliases': { type: 'number', describe: 'The largest group that owl:sameAs may merge. Default: 1000' },
      },
      Target: {
        ...SERVER,
        to: { describe: 'No server: write DIR/<collection>.bson, for mongorestore' },
        ...COLLECTIONS,
        mode: {
          choices: ['merge', 'replace', 'insert', 'mirror'],
          describe: 'For documents that are stored already; mirror also deletes what the input lacks. Default: merge',
        },
        ...MAX_DELETES,
        drop: { type: 'boolean', describe: 'Replace the collections that the input fills' },
        changes: {
          describe: 'Before the first write, save each document that changes, before and after, to this file',
        },
        'batch-size': { type: 'number', describe: 'The most documents in one write. Default: 2000' },
      },
      Run: { ...FAULTS, ...RUN },
    },
    examples: [
      ['mjld load data.ttl', 'Into the database "data"'],
      ['mjld load a.nq.gz b.rdf --db shop --drop', 'Replace what these files fill'],
      ['mjld load --db shop --dry-run < data.nq', 'Check, and write nothing'],
    ],
  },
  query: {
    describe: 'Answer a SPARQL query from the documents, with no copy',
    operands: ['[QUERY]', 0, 1],
    groups: {
      Query: {
        file: { describe: 'File with the query. Default: the argument, else stdin' },
        explain: { type: 'boolean', describe: 'Print what would be read, and which index would help; run nothing' },
        'default-graph': {
          choices: ['union', 'plain'],
          describe: 'plain keeps the named graphs out of the default graph. Default: union',
        },
      },
      Source: { ...SERVER, ...COLLECTIONS, ...FROM, ...READ_PREFERENCE, 'check-links': SELECTION['check-links'] },
      Mapping: { ...MODEL, ...MAPPING, ...VIEW, ...TEXT },
      Output: {
        ...OUT,
        format: {
          alias: 'f',
          choices: ['table', 'json', 'xml', 'csv', 'tsv', ...(OUTPUT_FORMAT.format.choices ?? [])],
          describe: 'Default: by extension, else a table on a terminal, else tsv or nquads',
        },
      },
      Run: {
        'query-memory': { type: 'number', describe: 'Megabytes that sorting or grouping may hold. Default: 256' },
        ...without(RUN, 'jobs', 'report'),
      },
    },
    examples: [
      ["mjld query --db shop 'SELECT * { ?s schema:name ?name }'", 'By mjld.yaml'],
      ['mjld query --db shop --file report.rq -o report.csv', 'From a file, as CSV'],
    ],
  },
  serve: {
    describe: "Answer a database's IRIs, with a REST API and Linked Data Fragments",
    operands: ['', 0, 0],
    groups: {
      Source: {
        ...without(SERVER, 'retry-for'),
        ...COLLECTIONS,
        ...READ_PREFERENCE,
        'check-links': SELECTION['check-links'],
      },
      Mapping: { ...MODEL, ...MAPPING, ...VIEW, ...TEXT },
      Server: {
        port: { type: 'number', describe: 'The port, or 0 for a free one. Default: 3000' },
        host: { describe: 'The address to listen on. Default: 127.0.0.1' },
        'public-url': { describe: 'Where clients reach it, behind a proxy. Default: from the request' },
        write: { type: 'boolean', describe: 'Allow writes. They need the bearer token in MJLD_TOKEN, if that is set' },
        cors: { type: 'list', describe: 'An origin whose pages may make requests, or * (repeatable)' },
        'page-size': { type: 'number', describe: 'Documents or triples in a page. Default: 100' },
        ...QUIET,
      },
      SPARQL: {
        sparql: { type: 'boolean', describe: 'Answer SPARQL queries at /sparql' },
        'query-timeout': { type: 'number', describe: 'Seconds after which a query is stopped. Default: 30' },
        'query-memory': { type: 'number', describe: 'Megabytes that a query may hold. Default: 192' },
        'default-graph': {
          choices: ['union', 'plain'],
          describe: 'With plain, it leaves out the named graphs. Default: union',
        },
      },
    },
    examples: [
      ['mjld serve --db shop -m shop.yaml', 'Read-only, at http://127.0.0.1:3000'],
      ['mjld serve --db shop --write --port 8080', 'With POST, PUT, PATCH and DELETE'],
      ['mjld serve --db shop -m shop.yaml --sparql', 'With a SPARQL endpoint'],
    ],
  },
  sync: {
    describe: 'Keep a triple store in step with a database',
    operands: ['', 0, 0],
    groups: {
      Source: { ...SERVER, ...COLLECTIONS, ...without(SELECTION, 'plan', 'part') },
      Mapping: { ...MODEL, ...MAPPING, ...without(VIEW, 'graph', 'skolem'), ...TEXT },
      Store: {
        endpoint: { describe: 'Its SPARQL Update URL. MJLD_STORE_AUTH holds the Authorization header' },
        'query-endpoint': { describe: 'Where it answers queries. Default: the same URL, or its neighbour' },
        follow: { type: 'boolean', describe: 'Stay, and follow the change stream (replica sets)' },
        ...MAX_DELETES,
      },
      Run: { ...FAULTS, ...RUN },
    },
    examples: [
      ['mjld sync --db shop --endpoint http://127.0.0.1:7878/update', 'Send what has changed'],
      ['mjld sync --db shop --endpoint http://127.0.0.1:7878/update --follow', 'And keep up'],
    ],
  },
  init: {
    describe: 'Write a model from a database, an RDF file or an RML mapping',
    operands: ['[FILE...]', 0, Infinity],
    groups: {
      Source: {
        ...SERVER,
        ...FROM,
        ...READ_PREFERENCE,
        ...COLLECTIONS,
        mapping: { describe: 'An RML, xR2RML or YARRRML file to translate' },
        'on-error': {
          choices: ['stop', 'skip'],
          describe: 'At a triples map that cannot be translated. Default: stop',
        },
        sample: { describe: 'Documents to read of each collection, or "all". Default: 1000' },
        ...INPUT_FORMAT,
        ...TEXT,
      },
      Output: {
        out: { alias: 'o', describe: 'File to write, or - for stdout. Default: the file of -m, else mjld.yaml' },
        force: { type: 'boolean', describe: 'Overwrite that file' },
        ...NAMING,
        ...MODEL,
      },
      Run: RUN,
    },
    examples: [
      ['mjld init --db shop', 'Write mjld.yaml'],
      ['mjld init data.ttl -o data.yaml', 'From RDF'],
    ],
  },
  schema: {
    describe: 'Write the model as an ontology, shapes, a JSON-LD context or RML',
    operands: ['', 0, 0],
    groups: {
      Mapping: {
        ...MODEL,
        collection: COLLECTIONS.collection,
        lossless: MAPPING.lossless,
        unmapped: MAPPING.unmapped,
        ...VIEW,
        ...TEXT,
      },
      Output: {
        as: { choices: ['owl', 'shacl', 'context', 'rml'], describe: 'What to write. Default: owl' },
        ...OUT,
        ...OUTPUT_FORMAT,
        ...QUIET,
      },
    },
    examples: [
      ['mjld schema -o ontology.ttl', 'The ontology of mjld.yaml'],
      ['mjld schema --as shacl -f turtle', 'Shapes that a dump must fit'],
    ],
  },
  verify: {
    describe: 'Check that a file says what the database says',
    operands: ['[FILE...]', 0, Infinity],
    groups: {
      Source: { ...SERVER, ...COLLECTIONS, ...SELECTION },
      Mapping: { ...MODEL, ...MAPPING, ...VIEW },
      Input: { ...INPUT_FORMAT, ...TEXT },
      Run: { ...ON_ERROR, ...RUN },
    },
    examples: [['mjld verify data.nq --db shop', 'Exit with 4 if they differ']],
  },
  diff: {
    describe: 'Write the change between two dumps, for a triple store',
    operands: ['OLD NEW', 2, 2],
    groups: {
      Input: { ...INPUT_FORMAT, ...MODEL, ...TEXT },
      Output: { as: { choices: ['sparql', 'patch'], describe: 'SPARQL Update (the default) or RDF Patch' }, ...OUT },
      Run: RUN,
    },
    examples: [['mjld diff old.nq new.nq > change.ru', 'Both made with dump --skolem']],
  },
  split: {
    describe: 'Plan the parts of a dump, for several machines',
    operands: ['', 0, 0],
    groups: {
      Source: { ...SERVER, ...READ_PREFERENCE, ...COLLECTIONS, ...MODEL },
      Output: { parts: { type: 'number', describe: 'How many parts' }, ...OUT, ...QUIET },
    },
    examples: [
      ['mjld split --db shop --parts 8 -o plan.json', 'Make the plan'],
      ['mjld dump --db shop --plan plan.json --part 0', 'Dump its first part'],
    ],
  },
  completion: {
    describe: 'Write a script that completes commands and flags',
    operands: ['[bash|zsh|fish]', 0, 1],
    groups: {},
    examples: [['source <(mjld completion bash)', 'In .bashrc']],
  },
} satisfies Record<string, Command>;

export type CommandName = keyof typeof COMMANDS;

export function flagsOf(name: CommandName): Flags {
  return Object.assign({}, ...Object.values(COMMANDS[name].groups));
}
