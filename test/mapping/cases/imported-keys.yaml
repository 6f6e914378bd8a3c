# The keys that an imported RML mapping uses.

- name: a Plain value has its natural datatype, and an array gives its items
  run: dump
  model: &plain |
    '@version': 3
    '@api': .
    '@unique': load
    Stop:
      '@collection': stops
      '@context': schema:Place
      '@iri': stop/{line}/{no}
      line: {type: Plain, select: false}
      no: {type: Plain, select: false}
      name: {type: Plain, '@context': schema:name}
  documents:
    stops: |
      {"_id": 1, "line": "a", "no": 10, "name": ["Quay", 7, true]}
      {"_id": 2, "line": "a", "no": "10", "name": "Pier"}
      {"_id": 3, "line": "a", "name": "It has no number"}
  rdf: <http://example.org/stop/a/10> a schema:Place; schema:name "Quay", "Pier", 7, true.

- name: a mirror finds a Plain key by its text, keeps its type, and spares a document that lacks it
  run: load
  model: *plain
  args: [--mode, mirror]
  before:
    stops: |
      {"_id": 1, "line": "a", "no": 10, "name": "Quay"}
      {"_id": 2, "line": "a", "no": 11, "name": "Gone"}
      {"_id": 3, "line": "a", "name": "It has no number"}
  rdf: <http://example.org/stop/a/10> a schema:Place; schema:name "Pier".
  documents:
    stops: |
      {"_id": 1, "line": "a", "no": 10, "name": "Pier"}
      {"_id": 3, "line": "a", "name": "It has no number"}

- name: a Plain _id is found by its text too
  run: load
  model: |
    '@version': 3
    Stop: {'@collection': stops, '@iri': 'stop/{_id}', _id: Plain, name: {type: Plain, '@context': schema:name}}
  before:
    stops: |
      {"_id": 10, "name": "Quay"}
  rdf: <http://example.org/api/stop/10> schema:name "Pier".
  documents:
    stops: |
      {"_id": 10, "name": "Pier"}

- name: load refuses a class whose IRIs repeat
  run: load
  model: |
    '@version': 3
    Stop: {'@collection': stops, '@iri': 'stop/{name}', '@unique': false, name: Plain}
  rdf: <http://example.org/api/stop/Quay> schema:name "Quay".
  exit: 2
  says: ["'@unique': false works only from documents to triples"]

- name: a class and a field name their graphs, and a document that lacks the key has none
  run: dump
  model: &graphs |
    '@version': 3
    Stop:
      '@collection': stops
      '@context': schema:Place
      '@graph': line/{line}
      _id: Int32
      line: {type: String, '@context': schema:identifier}
      name: {type: String, '@context': schema:name, '@graph': ['@default', 'line/{line}']}
      note: {type: String, '@context': schema:description}
  documents:
    stops: |
      {"_id": 1, "line": "a", "name": "Quay"}
      {"_id": 2, "name": "Pier", "note": "It is in no graph"}
  trig: |
    <http://example.org/api/stop/1> schema:name "Quay".
    <http://example.org/api/stop/2> schema:name "Pier".
    <http://example.org/api/line/a> {
      <http://example.org/api/stop/1> a schema:Place; schema:identifier "a"; schema:name "Quay"
    }

- name: a mirror keeps the value that is in no graph
  run: load
  model: *graphs
  args: [--mode, mirror]
  before:
    stops: |
      {"_id": 2, "name": "Pier", "note": "It is in no graph"}
  rdf: <http://example.org/api/stop/2> schema:name "Quay".
  documents:
    stops: |
      {"_id": 2, "name": "Quay", "note": "It is in no graph"}

- name: load refuses a graph that is made from a private field
  run: load
  model: |
    '@version': 3
    Stop: {'@collection': stops, '@graph': 'line/{line}', _id: Int32, line: {type: String, select: false}}
  rdf: <http://example.org/api/stop/1> schema:name "Quay".
  exit: 2
  says: [a @graph that is made from a private field]

- name: templates name a blank node, a property and a datatype, and nothing links to an included object
  run: dump
  model: |
    '@version': 3
    Stop:
      '@collection': stops
      '@context': schema:Place
      '@unique': false
      '@iri': '_:{town}'
      town: {type: Plain, select: false}
      kind: {type: Plain, select: false}
      unit: {type: Plain, select: false}
      size: {type: Plain, '@context': {'@id': 'schema:{kind}', '@type': 'xsd:{unit}'}}
      near:
        '@context': '@included'
        '@iri': near/{name}
        fields: {name: {type: Plain, '@context': schema:name}}
  documents:
    stops: |
      {"_id": 1, "town": "Ely", "kind": "width", "unit": "int", "size": 3, "near": {"name": "Mill"}}
      {"_id": 2, "town": "Ely", "kind": "height", "unit": "short", "size": 4}
  rdf: |
    [] a schema:Place; schema:width "3"^^xsd:int; schema:height "4"^^xsd:short.
    <http://example.org/api/near/Mill> schema:name "Mill".

- name: a reference joins on a computed field
  run: both
  model: |
    '@version': 3
    Line:
      '@collection': lines
      '@context': schema:Trip
      _id: Int32
      name: {type: String, '@context': schema:name}
      code: {type: String, '@value': 'L-{name}', '@context': schema:identifier}
    Stop:
      '@collection': stops
      '@context': schema:Place
      _id: Int32
      line: {refOne: Line, foreignField: code, '@context': schema:isPartOf}
  documents:
    lines: |
      {"_id": 1, "name": "a"}
    stops: |
      {"_id": 1, "line": "L-a"}
  rdf: |
    <http://example.org/api/line/1> a schema:Trip; schema:name "a"; schema:identifier "L-a".
    <http://example.org/api/stop/1> a schema:Place; schema:isPartOf <http://example.org/api/line/1>.

- name: '@records has no effect on documents that no JSON file wraps'
  run: dump
  model: |
    '@version': 3
    Stop: {'@collection': stops, '@context': schema:Place, '@records': data.items, _id: Int32}
  documents:
    stops: |
      {"_id": 1}
  rdf: <http://example.org/api/stop/1> a schema:Place.

- name: a published Plain key agrees with its IRI by its text, and a relative one is found
  run: load
  model: |
    '@version': 3
    '@api': .
    Stop: {'@collection': stops, '@iri': 'stop/{no}', no: {type: Plain, '@context': schema:identifier}}
    Page:
      '@collection': pages
      '@context': schema:WebPage
      '@iri': '{+url}'
      url: {type: Plain, select: false}
      name: {type: Plain, '@context': schema:name}
  before:
    stops: |
      {"_id": 1, "no": 7}
      {"_id": 2, "no": "007"}
    pages: |
      {"_id": 1, "url": "about/us", "name": "Old"}
  rdf: |
    <http://example.org/stop/7> schema:identifier 7.
    <http://example.org/stop/007> schema:identifier "007".
    <http://example.org/about/us> a schema:WebPage; schema:name "New".
  documents:
    stops: |
      {"_id": 1, "no": 7}
      {"_id": 2, "no": "007"}
    pages: |
      {"_id": 1, "url": "about/us", "name": "New"}

- name: load refuses a blank node that a template names
  run: load
  model: |
    '@version': 3
    Stop: {'@collection': stops, '@iri': '_:{name}', name: {type: Plain, '@context': schema:name}}
  rdf: '[] schema:name "Quay".'
  exit: 2
  says: ['an @iri that starts with _:']
