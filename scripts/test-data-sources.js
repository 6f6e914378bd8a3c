// Where the public test data comes from. Each set keeps its own licence, which docs/testing.md names.

/** Some files or folders that keep their names, and move from one folder to another. */
function moved(from, to, names) {
  return names.map((name) => [from + name, to + name]);
}

const RDF_SUITES = ['rdf-n-quads', 'rdf-n-triples', 'rdf-trig', 'rdf-turtle', 'rdf-xml'];
const SPARQL_11_PARTS = [
  'manifest-sparql11-query.ttl',
  'manifest-sparql11-results.ttl',
  'aggregates',
  'bind',
  'bindings',
  'cast',
  'construct',
  'csv-tsv-res',
  'exists',
  'functions',
  'grouping',
  'json-res',
  'negation',
  'project-expression',
  'property-path',
  'protocol',
  'subquery',
  'syntax-query',
];
const GTFS_QUERIES = Array.from({ length: 18 }, (_, index) => `q${index + 1}.rq`);

/**
 * Each entry of `paths` is a file or folder of the repository, and its place in the data folder.
 * `without` leaves files out of those folders, by patterns as in a .gitignore file.
 */
export const SOURCES = [
  {
    repository: 'w3c/json-ld-api',
    commit: '92f07705a0c0ac27aa9bc6fe1322dcc9fad0114d',
    paths: moved('tests/', 'w3c-json-ld/', [
      'context.jsonld',
      'toRdf-manifest.jsonld',
      'toRdf',
      'fromRdf-manifest.jsonld',
      'fromRdf',
      'expand/er56-in.jsonld',
      'LICENSE.md',
    ]),
  },
  {
    repository: 'w3c/rdf-tests',
    commit: 'ad541a5f0479f0798608c4801369d97b8e08b36f',
    paths: [
      ...moved('rdf/rdf11/', 'w3c-rdf/', RDF_SUITES),
      ['sparql/sparql10', 'w3c-sparql/sparql10'],
      ...moved('sparql/sparql11/', 'w3c-sparql/sparql11/', SPARQL_11_PARTS),
      ['LICENSE.md', 'w3c-rdf/LICENSE.md'],
      ['LICENSE.md', 'w3c-sparql/LICENSE.md'],
    ],
    without: [
      ...['/rdf/rdf11/rdf-n-*/README', '/rdf/rdf11/rdf-t*/README', 'TESTS.*', 'reports', '*.haml', '*.rb'],
      ...['README', 'LICENSE', 'manifest.ttl', 'manifest-syntax.ttl', 'extended-*', 'syntax-sparql*', '*.txt'].map(
        (name) => `/sparql/sparql10/${name}`,
      ),
    ],
  },
  {
    repository: 'mongodb/specifications',
    commit: '92b3c0b9287bfba1b0ec4084300858d05c654f8c',
    paths: [
      ['source/bson-corpus/tests', 'bson-corpus'],
      ['LICENSE.md', 'bson-corpus/LICENSE.md'],
    ],
    without: ['bsonview'],
  },
  {
    repository: 'kg-construct/rml-core',
    commit: '82ab28d46803ba66a83c133f1db371a60116f84d',
    paths: [
      ['test-cases', 'rml-core'],
      ['LICENSE', 'rml-core/LICENSE'],
    ],
    without: ['README.md', 'docs', 'section', 'manifest*', 'descriptions*', '*.html', '*.js', '*.py', '*.sh'],
  },
  {
    repository: 'oeg-upm/gtfs-bench',
    commit: '17d1f05363824f9c7f51ff2dfaa17b2ce1cd251c',
    paths: [
      ...moved('mappings/', 'gtfs-bench/', ['gtfs-json.yml', 'gtfs-json.rml.ttl']),
      ...moved('queries/', 'gtfs-bench/queries/', GTFS_QUERIES),
      ['LICENSE', 'gtfs-bench/LICENSE'],
    ],
  },
  {
    repository: 'neelabalan/mongodb-sample-dataset',
    commit: '7b5ccdfa64940857f20f939c6c5aa6c37f477f8f',
    paths: moved('', 'mongo/', [
      'sample_analytics/accounts.json',
      'sample_analytics/customers.json',
      'sample_mflix/theaters.json',
    ]),
  },
  {
    repository: 'ozlerhakan/mongodb-json-files',
    commit: '71ff2d5724f0742d9e49c336d8713399c4ae2dfe',
    paths: moved('datasets/', 'mongo/mongodb-json-files/', ['countries-small.json', 'products.json', 'profiles.json']),
  },
  {
    repository: 'schemaorg/schemaorg',
    commit: 'cc71c8e064859e912aac8b11ec06e6bc53255b6a',
    paths: [
      ...moved('data/releases/30.0/', 'rdf/schemaorg/', ['schemaorg-current-https.ttl', 'schemaorgcontext.jsonld']),
      ['LICENSE', 'rdf/schemaorg/LICENSE'],
    ],
  },
  {
    repository: 'DOREMUS-ANR/knowledge-base',
    commit: '9cfb5c9cc3147084c9ac01161102f8ac368b8f1b',
    paths: [['vocabularies/genre-iaml.ttl', 'rdf/doremus/genre-iaml.ttl']],
  },
  {
    repository: 'periodo/periodo-data',
    commit: '51fe03a205ac049b818c83bafe852bec2dc2b6e9',
    paths: moved('', 'rdf/periodo/', ['initial-data.ttl', 'LICENSE']),
  },
  {
    repository: 'BFO-ontology/BFO-2020',
    commit: 'dd89f4a193038b66ef0e891d546c05a5b477f40f',
    paths: [['21838-2/owl/bfo-core.owl', 'rdf/bfo/bfo-core.owl']],
  },
  {
    repository: 'w3c/sdw',
    commit: '6409f5090cbf457f5a6bf176263ac39e42bc9d63',
    paths: [['time/rdf/time.jsonld', 'rdf/owl-time/time.jsonld']],
  },
];
